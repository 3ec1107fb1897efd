"""Taking out of a switching structure the phases that its solution shows are not there.

A phase's extent is its length × the fastest relative rate of the states on it. One whose extent is
zero or negative is dropped, and one whose extent is small is tried without.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ocp.core.expression import Array
from ocp.solver.indirect.iterate import Iterate
from ocp.solver.model.mode import Setting, outward
from ocp.solver.model.path import runs
from ocp.solver.model.structure import Phase, Structure
from ocp.solver.model.system import System
from ocp.solver.settings import BRIEF, VANISHED


def without_empty_phases(system: System, iterate: Iterate) -> Structure | None:
    """The structure less its phases of no length, or None if it has none.

    An entry or exit arc of negative length was on the wrong bound, so it goes over to the other.
    """
    structure, reaches = iterate.timed_structure, extents(system, iterate)
    if (reaches > VANISHED).all():
        return None
    if swapped := _in_order(system, structure):
        return swapped
    phases, without_entry = list(structure.phases), set(structure.without_entry)
    for i in np.flatnonzero(reaches <= VANISHED).tolist():
        side = _pinned_side(system, structure, i)
        phases[i] = replace(phases[i], start=phases[i].end)
        if side and reaches[i] > -VANISHED:
            without_entry.add((phases[i].piece, side))
        elif side and reaches[i - side] > VANISHED:
            phases[i] = _reversed(system, iterate, i, side)
    return replace(structure, without_entry=frozenset(without_entry)).having(
        _mended(system, phases, structure)
    )


def extents(system: System, iterate: Iterate) -> Array:
    """Each phase's length, by how much the states could change in it."""
    rates = system.equations.plain.flat(system.nodes(iterate.path))[..., : system.equations.n]
    speeds = np.full(len(iterate.lengths), system.scales.rate)
    np.fmax.at(speeds, iterate.owners, np.abs(rates / system.scales.states).max(axis=(1, 2)))
    return np.asarray(iterate.lengths * speeds)


def without_brief_phases(system: System, iterate: Iterate) -> Iterator[Structure]:
    """Structures that lack the iterate's briefest phases.

    Beside a singular arc a needless phase is a multiple root, so Newton's method shrinks it slowly
    and stops short of zero. Only solving without it tells it from a phase that is brief but real.
    """
    structure, reaches = iterate.timed_structure, extents(system, iterate)
    sides = [_pinned_side(system, structure, i) if e < BRIEF else 0 for i, e in enumerate(reaches)]
    loose = [i for i in np.flatnonzero(reaches < BRIEF).tolist() if not sides[i]]
    brief_arcs = [i for i, side in enumerate(sides) if side and reaches[i] < BRIEF / 100]
    for dropped in dict.fromkeys(filter(None, [(*loose, *brief_arcs), tuple(loose)])):
        phases = [
            replace(p, start=p.end) if i in dropped else p for i, p in enumerate(structure.phases)
        ]
        without_entry = structure.without_entry | {
            (structure.phases[i].piece, sides[i]) for i in dropped if sides[i]
        }
        yield replace(structure, without_entry=without_entry).having(
            _mended(system, phases, structure)
        )


def _in_order(system: System, structure: Structure) -> Structure | None:
    """With different controls' switches put back in order of time, if any had crossed."""
    phases, i = list(structure.phases), 1
    while i < len(phases) - 1:
        before, own, after = phases[i - 1 : i + 2]
        first, second = (set(own.mode.changed_controls(p.mode)) for p in (before, after))
        apart = not first & second and before.mode.active == own.mode.active == after.mode.active
        if own.length < -VANISHED / system.scales.rate and apart and before.piece == after.piece:
            sources = (after if k in second else before for k in range(system.equations.nu))
            settings = tuple(phase.mode.settings[k] for k, phase in enumerate(sources))
            middle = Phase(replace(own.mode, settings=settings), own.piece, own.end, own.start)
            phases[i - 1 : i + 2] = [
                replace(before, end=own.end),
                middle,
                replace(after, start=own.start),
            ]
            i = max(i - 2, 0)
        i += 1
    unchanged = tuple(phases) == structure.phases
    return None if unchanged else structure.having(_mended(system, phases, structure))


def _pinned_side(system: System, structure: Structure, i: int) -> int:
    """The side on which phase i is pinned, if on the other it joins a singular or held arc."""
    for side in (-1, 1):
        if structure.pinned(i, side) and not structure.pinned(i, -side):
            own, other = structure.phases[i].mode, structure.phases[i - side].mode
            match own.changed_controls(other):
                case [k] if other.settings[k] == Setting.FREE and system.equations.linear[k]:
                    return side
    return 0


def _reversed(system: System, iterate: Iterate, i: int, side: int) -> Phase:
    """The entry or exit arc on its other bound, for as long as has the same effect."""
    eq, (brief, arc) = system.equations, (iterate.timed_structure.phases[j] for j in (i, i - side))
    k = brief.mode.changed_controls(arc.mode)[0]
    inward = -int(outward(brief.mode.settings[k]))
    element = int(np.flatnonzero(iterate.owners == i - side)[0 if side < 0 else -1])
    point = system.nodes(iterate.path)[element, 0 if side < 0 else -1]
    limits, level = eq.probe(point), point[1 + eq.U.start + k]
    rooms = [level - limits["lower"][k], limits["upper"][k] - level][::inward]
    length = min(-iterate.lengths[i] * rooms[0] / rooms[1], 0.4 * (arc.length + brief.length))
    start, end = (
        (brief.start, brief.start + length) if side < 0 else (brief.end - length, brief.end)
    )
    return replace(
        brief, mode=brief.mode.with_setting(eq, k, Setting.toward(inward)), start=start, end=end
    )


def _mended(system: System, phases: list[Phase], old: Structure) -> Iterator[Phase]:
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
