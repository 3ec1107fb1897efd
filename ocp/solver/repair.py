"""Correcting a plan from what its solution shows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ocp.core.expression import Array
from ocp.solver.checks import LIMIT
from ocp.solver.course import Course
from ocp.solver.evidence import FINE, Evidence
from ocp.solver.modes import NoSuchArc, arc_equations
from ocp.solver.path import Mode, Setting, runs
from ocp.solver.plan import Phase, Plan, held, singular, with_constraint, with_control
from ocp.solver.system import System

TRIGGER = LIMIT / 10
VANISHED = 1e-10  # a phase in which nothing changes by more than this is not there
SLIVER = 2e-3
BLOCKED = 0.35  # a blocked interval is about √3 times as long as the singular control's excursion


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
        cuts = [
            a.end if a.length < b.length else b.start
            for a, b in zip(group, group[1:], strict=False)
        ]
        times = np.maximum.accumulate(np.clip([start, *cuts, end], start, end)).tolist()
        kept = [
            replace(p, start=a, end=b)
            for p, a, b in zip(group, times, times[1:], strict=False)
            if b > a
        ]
        if kept:
            yield from kept[:-1]
            yield replace(kept[-1], touches=phases[stop - 1].touches)


@dataclass(frozen=True)
class Fault:
    """An interval on which a condition is broken, worst at `peak`, and how to mend the plan."""

    start: float
    end: float
    peak: float
    element: int
    size: float


def _faults(evidence: Evidence, violations: Array) -> Iterator[tuple[int, Fault]]:
    path = evidence.path
    times = (path.starts[:, None] + path.widths[:, None] * FINE).ravel()
    for k in np.flatnonzero(violations.max(axis=(0, 1), initial=0) > TRIGGER).tolist():
        excess = violations[..., k].ravel()
        for first, stop in runs(excess > TRIGGER / 100):
            peak = first + int(excess[first:stop].argmax())
            if excess[peak] > TRIGGER:
                start, end = times[max(first - 1, 0)], times[min(stop, len(times) - 1)]
                yield k, Fault(start, end, times[peak], peak // len(FINE), excess[peak])


Mend = Callable[[Plan], Plan]
ANY = -1  # a constraint may concern any control


def repaired(course: Course, evidence: Evidence) -> Plan:
    """The plan with an arc put in wherever a bound is crossed or a multiplier has the wrong sign."""
    plan = course.timed_plan
    mends: list[tuple[int, Fault, Mend]] = []
    for setting in (Setting.LOWER, Setting.UPPER):
        for k, fault in _faults(evidence, evidence.beyond(setting)):
            mends.append((k, fault, partial(_block, evidence, fault, k, setting)))
    for j, fault in _faults(evidence, evidence.breach):
        mends.append((ANY, fault, partial(_obey, evidence, fault, j)))
    for k, fault in _faults(evidence, evidence.regret):
        mends.append((k, fault, partial(_release_control, evidence, fault, k)))
    for j, fault in _faults(evidence, -evidence.multipliers):
        mends.append((ANY, fault, partial(_release_constraint, evidence, fault, j)))
    done: list[tuple[int, Fault]] = []
    for k, fault, mend in mends:
        # Faults of one control that overlap are likely one fault, which the first mend cures.
        rivals = (other for control, other in done if ANY in (k, control) or k == control)
        if all(fault.end < other.start or other.end < fault.start for other in rivals):
            plan = mend(plan)
            done.append((k, fault))
    return plan if done else _reconsider_points(plan, course, evidence)


def _mode(evidence: Evidence, fault: Fault) -> Mode:
    return tuple(evidence.path.modes[fault.element].tolist())


def _block(evidence: Evidence, fault: Fault, k: int, setting: int, plan: Plan) -> Plan:
    system = evidence.system
    more = BLOCKED * (fault.end - fault.start) * (k in singular(system, _mode(evidence, fault)))
    return plan.painted(
        fault.start - more,
        fault.end + more,
        lambda m: with_control(system, m, k, setting) if m[k] == Setting.FREE else m,
    )


def _obey(evidence: Evidence, fault: Fault, j: int, plan: Plan) -> Plan:
    """Ride the constraint, or first just touch it where that may be enough."""
    system, order = evidence.system, evidence.eq.steering[0][j]
    reach = 1e-9 * system.latest
    at_junction = any(abs(p.end - fault.peak) < reach for p in plan.phases)
    touched = any(
        j in p.touches and fault.start - reach <= p.end <= fault.end + reach for p in plan.phases
    )
    if not touched and (order > 1 or (order == 1 and at_junction)):
        return plan.touching(fault.peak, j, reach)
    start, end = fault.start, fault.end
    if touched:
        plan = plan.having(
            replace(p, touches=p.touches - {j}) if start - reach <= p.end <= end + reach else p
            for p in plan.phases
        )
    return plan.painted(start, end, partial(with_constraint, system, j=j))


def _release_control(evidence: Evidence, fault: Fault, k: int, plan: Plan) -> Plan:
    system, mode = evidence.system, _mode(evidence, fault)
    start, end, setting = fault.start, fault.end, int(Setting.FREE)
    if evidence.eq.linear[k]:
        # The new arc acts back on σ, so it is briefer than the interval of wrong sign.
        start, end = (time + 2 / 3 * (fault.peak - time) for time in (start, end))
        if fault.peak in (fault.start, fault.end) or not _singular_fits(evidence, fault, k):
            setting = -mode[k]
    return plan.painted(
        start, end, lambda m: with_control(system, m, k, setting) if m[k] == mode[k] else m
    )


def _singular_fits(evidence: Evidence, fault: Fault, k: int) -> bool:
    """Whether the singular control at the fault's peak lies within its bounds."""
    system, eq, time = evidence.system, evidence.eq, np.array(fault.peak)
    point = system.points(time, evidence.path.at(time), evidence.path.pieces[fault.element])
    mode = with_control(system, _mode(evidence, fault), k, Setting.FREE)
    try:
        at = arc_equations(eq, mode, point, evidence.sizes.values[fault.element]).function(point)
    except NoSuchArc:
        return False
    row, limits = eq.U.start + k, eq.probe(point)
    level = point[1 + row] - at["value"][row] / at["slope"][row, 1 + row]
    return bool(limits["lower"][k] < level < limits["upper"][k])


def _release_constraint(evidence: Evidence, fault: Fault, j: int, plan: Plan) -> Plan:
    system, eq, mode = evidence.system, evidence.eq, _mode(evidence, fault)
    loose = (*mode[: eq.nu + j], 0, *mode[eq.nu + j + 1 :])
    for k in np.flatnonzero(held(system, mode) & eq.linear & eq.steering[1][j]).tolist():
        slope = evidence.probe["slack_slope"][fault.element, 0, j, eq.n + k]
        if slope and not _singular_fits(evidence, fault, k):
            loose = with_control(system, loose, k, int(np.sign(slope)))
    plan = plan.painted(fault.start, fault.end, lambda m: loose if m == mode else m)
    # At the end of a piece the path must come back to a constraint on the states.
    reach = 1e-9 * system.latest
    at_edge = np.abs(np.append(system.edges, evidence.path.end) - fault.end).min() < reach
    return plan.touching(fault.end, j, reach) if at_edge and eq.steering[0][j] else plan


def _reconsider_points(plan: Plan, course: Course, evidence: Evidence) -> Plan:
    """Let go of touches and terminal bounds that pull, and hold the end where it strays."""
    system, eq, path = evidence.system, evidence.eq, evidence.path
    phases = [
        replace(p, touches=frozenset(j for j in p.touches if course.jumps[i, j] >= 0))
        for i, p in enumerate(plan.phases)
    ]
    last, gain = path.values[-1, -1], system.final(path)["gain"]
    wish = np.append(gain[1:] - last[eq.LAMBDA], evidence.probe["hamiltonian"][-1, -1] + gain[0])
    place, settings = np.append(last[eq.X], path.end), np.array(plan.terminal)
    lower, upper = np.column_stack([system.terminal, [system.earliest, system.latest]])
    strayed = np.where(place < lower, Setting.LOWER, place > upper)
    settings = np.where(
        settings == 0, strayed, settings * ((settings * wish >= 0) | (lower == upper))
    )
    return replace(plan, terminal=tuple(settings.tolist())).having(phases)
