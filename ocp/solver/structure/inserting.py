"""Putting into a plan the arcs that its solution shows to be missing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ocp.core.expression import Array
from ocp.solver.indirect.iterate import Course
from ocp.solver.indirect.arcs import NoSuchArc, arc_equations
from ocp.solver.model.structure import (
    Plan,
    held,
    singular,
    with_constraint,
    with_control,
    without_constraint,
)
from ocp.solver.checks.conditions import LIMIT
from ocp.solver.checks.residuals import FINE, Evidence
from ocp.solver.model.path import Indices, Mode, Setting, runs

TRIGGER = LIMIT / 10
BLOCKED = 0.45  # a blocked interval is about √3 times as long as the singular control's excursion


@dataclass(frozen=True)
class Fault:
    """An interval on which a condition is broken, worst at `peak`."""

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


Mend = tuple[int, Fault, Callable[[Plan], Plan]]  # the control concerned, the fault, its cure
ANY = -1  # a constraint may concern any control


def repaired(course: Course, evidence: Evidence, boldness: float) -> Plan:
    """The plan with an arc wherever a bound is crossed or a multiplier has the wrong sign."""
    mends = list(_blocks(evidence, boldness))
    for control, violations, mend in (
        (False, evidence.breach, _obey),
        (True, evidence.regret, _release_control),
        (False, -evidence.multipliers, _release_constraint),
    ):
        for k, fault in _faults(evidence, violations):
            mends.append((k if control else ANY, fault, partial(mend, evidence, fault, k)))
    return _mended(course.timed_plan, mends) if mends else _reconsider_points(course, evidence)


def blocked(plan: Plan, evidence: Evidence) -> Plan:
    """The plan with bounds put in where its seed's controls lie far outside them."""
    mends = [mend for mend in _blocks(evidence, 1) if mend[1].size > 0.5]
    return _mended(plan, mends)


def _blocks(evidence: Evidence, boldness: float) -> Iterator[Mend]:
    for setting in (Setting.LOWER, Setting.UPPER):
        for k, fault in _faults(evidence, evidence.beyond(setting)):
            yield k, fault, partial(_block, evidence, fault, k, setting, boldness)


def _mended(plan: Plan, mends: list[Mend]) -> Plan:
    done: list[tuple[int, Fault]] = []
    for k, fault, mend in mends:
        # Faults of one control that overlap are likely one fault, which the first mend cures.
        rivals = (other for control, other in done if ANY in (k, control) or k == control)
        if all(fault.end < other.start or other.end < fault.start for other in rivals):
            plan = mend(plan)
            done.append((k, fault))
    return plan


def _mode(evidence: Evidence, fault: Fault) -> Mode:
    return tuple(evidence.path.modes[fault.element].tolist())


def _block(
    evidence: Evidence, fault: Fault, k: int, setting: int, boldness: float, plan: Plan
) -> Plan:
    """A blocked interval of no length always solves the equations, so a guess should err long."""
    system, length = evidence.system, boldness * (fault.end - fault.start)
    more = BLOCKED * length * (k in singular(system, _mode(evidence, fault)))
    # A constraint on the states must be left early, to get ahead of it.
    riding = evidence.active[fault.element, 0] & (evidence.eq.steering[0] > 0)
    early = 0.8 * length * (riding & evidence.eq.steering[1][:, k]).any()

    def block(mode: Mode) -> Mode:
        return mode if more and held(system, mode)[k] else with_control(system, mode, k, setting)

    plan = plan.painted(fault.start - more, fault.end + more, lambda m: m if m[k] else block(m))
    return plan.painted(fault.start - early, fault.end, block)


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
    loose = without_constraint(system, mode, j)
    for k in np.flatnonzero(held(system, mode) & eq.linear & eq.steering[1][j]).tolist():
        slope = evidence.probe["slack_slope"][fault.element, 0, j, eq.n + k]
        if slope and not _singular_fits(evidence, fault, k):
            loose = with_control(system, loose, k, int(np.sign(slope)))
    plan = plan.painted(fault.start, fault.end, lambda m: loose if m == mode else m)
    # At the end of a piece the path must come back to a constraint on the states.
    reach = 1e-9 * system.latest
    at_edge = np.abs(np.append(system.edges, evidence.path.end) - fault.end).min() < reach
    return plan.touching(fault.end, j, reach) if at_edge and eq.steering[0][j] else plan


def _reconsider_points(course: Course, evidence: Evidence) -> Plan:
    """Let go of the constraints that pull on the costate, and hold the end where it strays."""
    plan, sizes = course.timed_plan, evidence.sizes
    plan = plan.having(
        replace(p, touches=frozenset(j for j in p.touches if course.jumps[i, j] >= 0))
        for i, p in enumerate(plan.phases)
    )
    for (i, j), jump in course.jumps.items():
        last = int(np.flatnonzero(course.owners == i)[-1])
        if jump * sizes.slack[last, j] < -TRIGGER * sizes.stake[last]:
            plan = _lift_off(evidence, last, j, plan)
    return replace(plan, terminal=_terminal(evidence, np.array(plan.terminal)))


def _terminal(evidence: Evidence, settings: Indices) -> tuple[int, ...]:
    system, eq, path = evidence.system, evidence.eq, evidence.path
    last, gain = path.values[-1, -1], system.final(path)["gain"]
    wish = np.append(gain[1:] - last[eq.LAMBDA], evidence.probe["hamiltonian"][-1, -1] + gain[0])
    place, (lower, upper) = np.append(last[eq.X], path.end), system.ending
    strayed = np.where(place < lower, Setting.LOWER, place > upper)
    pressing = (settings * wish >= 0) | (lower == upper)
    return tuple(np.where(settings == Setting.FREE, strayed, settings * pressing).tolist())


def _lift_off(evidence: Evidence, element: int, j: int, plan: Plan) -> Plan:
    """Leave constraint j briefly around the end of an element, where it pulls on the costate."""
    system, eq, probe = evidence.system, evidence.eq, evidence.probe
    time, brief = evidence.path.edges[element + 1], 0.05 / system.scales.rate
    effect = (
        probe["slack_slope"][element, -1, j, eq.X] @ probe["rate_slope"][element, -1, :, eq.n :]
    )

    def leave(way: int, mode: Mode) -> Mode:
        if not mode[eq.nu + j]:
            return mode
        for k in np.flatnonzero(held(system, mode) & eq.linear & (effect != 0)).tolist():
            mode = with_control(system, mode, k, way * int(np.sign(effect[k])))
        return without_constraint(system, mode, j)

    plan = plan.painted(time - brief, time, partial(leave, 1))
    return plan.painted(time, time + brief, partial(leave, -1))
