"""Taking out of a plan the phases that its solution shows are not there."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ocp.core.expression import Array
from ocp.solver.indirect.iterate import Course
from ocp.solver.model.structure import Phase, Plan, with_control
from ocp.solver.model.path import runs
from ocp.solver.model.system import System

VANISHED = 1e-10  # a phase in which nothing changes by more than this is not there
SLIVER = 2e-3  # and one in which nothing changes by more than this may not be


def without_empty_phases(system: System, course: Course) -> Plan | None:
    """The plan less its phases of no length, or None if it has none.

    A pad of negative length was on the wrong bound, so it goes over to the other.
    """
    plan, reaches = course.timed_plan, extents(system, course)
    if (reaches > VANISHED).all():
        return None
    if swapped := _in_order(system, plan):
        return swapped
    phases, bare = list(plan.phases), set(plan.bare)
    for i in np.flatnonzero(reaches <= VANISHED).tolist():
        side = _pad_side(system, plan, i)
        phases[i] = replace(phases[i], start=phases[i].end)
        if side and reaches[i] > -VANISHED:
            bare.add((phases[i].piece, side))
        elif side and reaches[i - side] > VANISHED:
            phases[i] = _reversed(system, course, i, side)
    return replace(plan, bare=frozenset(bare)).having(_mended(system, phases, plan))


def extents(system: System, course: Course) -> Array:
    """Each phase's length, by how much the states could change in it."""
    rates = system.equations.plain.flat(system.nodes(course.path))[..., : system.equations.n]
    speeds = np.full(len(course.lengths), system.scales.rate)
    np.fmax.at(speeds, course.owners, np.abs(rates / system.scales.states).max(axis=(1, 2)))
    return np.asarray(course.lengths * speeds)


def without_slivers(system: System, course: Course) -> Iterator[Plan]:
    """Plans that lack the course's briefest phases.

    Beside a singular arc a needless phase is a multiple root, so Newton's method shrinks it slowly
    and stops short of zero. Only solving without it tells it from a phase that is brief but real.
    """
    plan, reaches = course.timed_plan, extents(system, course)
    sides = [_pad_side(system, plan, i) if e < SLIVER else 0 for i, e in enumerate(reaches)]
    loose = [i for i in np.flatnonzero(reaches < SLIVER).tolist() if not sides[i]]
    pads = [i for i, side in enumerate(sides) if side and reaches[i] < SLIVER / 100]
    for dropped in dict.fromkeys(filter(None, [(*loose, *pads), tuple(loose)])):
        phases = [replace(p, start=p.end) if i in dropped else p for i, p in enumerate(plan.phases)]
        bare = plan.bare | {(plan.phases[i].piece, sides[i]) for i in dropped if sides[i]}
        yield replace(plan, bare=bare).having(_mended(system, phases, plan))


def _in_order(system: System, plan: Plan) -> Plan | None:
    """The plan with different controls' switches put back in order of time, if any had crossed."""
    phases, nu, i = list(plan.phases), system.equations.nu, 1
    while i < len(phases) - 1:
        before, own, after = phases[i - 1 : i + 2]
        first, second = np.subtract(own.mode, before.mode), np.subtract(after.mode, own.mode)
        apart = not (first * second).any() and not first[nu:].any() and not second[nu:].any()
        if own.length < -VANISHED / system.scales.rate and apart and before.piece == after.piece:
            mode = tuple(np.add(before.mode, second).tolist())
            middle = Phase(mode, own.piece, own.end, own.start)
            phases[i - 1 : i + 2] = [
                replace(before, end=own.end),
                middle,
                replace(after, start=own.start),
            ]
            i = max(i - 2, 0)
        i += 1
    return None if tuple(phases) == plan.phases else plan.having(_mended(system, phases, plan))


def _pad_side(system: System, plan: Plan, i: int) -> int:
    """The side on which phase i is pinned, if on the other it joins a singular or held arc."""
    for side in (-1, 1):
        if plan.pinned(i, side) and not plan.pinned(i, -side):
            own, other = plan.phases[i].mode, plan.phases[i - side].mode
            changed = [k for k in range(system.equations.nu) if own[k] != other[k]]
            if len(changed) == 1 and not other[changed[0]] and system.equations.linear[changed[0]]:
                return side
    return 0


def _reversed(system: System, course: Course, i: int, side: int) -> Phase:
    """The pad on its other bound, for as long as has the same effect."""
    eq, (pad, arc) = system.equations, (course.timed_plan.phases[j] for j in (i, i - side))
    k = next(k for k in range(eq.nu) if pad.mode[k] != arc.mode[k])
    element = int(np.flatnonzero(course.owners == i - side)[0 if side < 0 else -1])
    point = system.nodes(course.path)[element, 0 if side < 0 else -1]
    limits, level = eq.probe(point), point[1 + eq.U.start + k]
    rooms = [level - limits["lower"][k], limits["upper"][k] - level][:: -pad.mode[k]]
    length = min(-course.lengths[i] * rooms[0] / rooms[1], 0.4 * (arc.length + pad.length))
    start, end = (pad.start, pad.start + length) if side < 0 else (pad.end - length, pad.end)
    return replace(pad, mode=with_control(system, pad.mode, k, -pad.mode[k]), start=start, end=end)


def _mended(system: System, phases: list[Phase], old: Plan) -> Iterator[Phase]:
    """The phases that have a length, fitted end to end into their pieces."""
    edges = np.append(
        system.edges[:-1], np.clip(old.phases[-1].end, system.earliest, system.latest)
    )
    for first, stop in runs(np.array([phase.piece for phase in phases])):
        group = [p for p in phases[first:stop] if p.length > 0] or [old.phases[first]]
        start, end = edges[group[0].piece : group[0].piece + 2]
        # Of two estimates of a switch, the briefer phase has the better.
        cuts = [a.end if a.length < b.length else b.start for a, b in pairwise(group)]
        times = np.maximum.accumulate(np.clip([start, *cuts, end], start, end)).tolist()
        kept = [
            replace(p, start=a, end=b)
            for p, a, b in zip(group, times, times[1:], strict=False)
            if b > a
        ]
        if kept:
            yield from kept[:-1]
            yield replace(kept[-1], touches=phases[stop - 1].touches)
