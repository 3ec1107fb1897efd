"""How soon a stock can reach its target, and what each deadline costs.

The least time is the least T with x(T) ≥ target. More effort always leaves less stock, so the least
effort attains it (the most rapid approach of Spence and Starrett 1975). A deadline D costs the
optimum's value, less the best value under the constraint x(t) ≥ target for all t ≥ D.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

from scipy.optimize import brentq

from ocp.core.errors import Infeasible, InputError, NoAnswer
from ocp.core.expression import ZERO, Expr, Name, Table
from ocp.core.policies import Feedback, Rebuild
from ocp.core.scenario import Constraint, Horizon, Scenario
from ocp.core.words import number
from ocp.fishery.optimum import optimize
from ocp.policy.breaches import breaches
from ocp.policy.clock import horizon_of, span_of
from ocp.policy.measures import ROUNDING, time_to_reach
from ocp.policy.optima import shortfall
from ocp.policy.paths import Path
from ocp.policy.simulation import simulate
from ocp.solver import Solution

HORIZONS = (1, 10, 100)  # within which the target is sought, as multiples of the scenario's
MAX_DEADLINES = 100


@dataclass(frozen=True)
class Deadline:
    """`cost_per_time` is what is lost for each unit of time that this
    deadline gains on the next one."""

    deadline: float
    status: str
    objective: float | None = None
    loss: float | None = None
    cost_per_time: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Rebuilding:
    """`least_time` counts from the start. It is inf if the target is out of reach, and None, with
    a `reason`, if it could not be found."""

    target: float
    least_time: float | None
    deadlines: tuple[Deadline, ...]
    reason: str | None = None


def check_rebuild(scenario: Scenario, rebuild: Rebuild) -> None:
    start = horizon_of(scenario).start
    if len(rebuild.deadlines) > MAX_DEADLINES:
        cause = f"There are more than {MAX_DEADLINES} deadlines."
        raise scenario.error("rebuild.deadlines", cause, "Give fewer.")
    for deadline in rebuild.deadlines:
        if deadline < start:
            cause = f"The deadline {deadline:g} is before the start, {start:g}."
            fix = f"Deadlines are dates, like the horizon's ends: write {start + abs(deadline):g}."
            raise scenario.error("rebuild.deadlines", cause, fix)


def rebuilding(
    scenario: Scenario, rebuild: Rebuild, optimum: Solution, advance: Callable[[int], None]
) -> Rebuilding:
    try:
        decided = scenario.decided(optimum.chosen, optimum.initial)
        least, reason = least_time(decided, rebuild.target), None
    except NoAnswer as error:
        least, reason = None, error.reason
    except InputError as error:
        least, reason = None, error.cause
    rows = {}
    for deadline in sorted(set(rebuild.deadlines)):
        rows[deadline] = _deadline(scenario, rebuild.target, deadline, least, optimum)
        advance(1)
    for soon, late in pairwise([row for row in rows.values() if row.objective is not None]):
        assert soon.objective is not None
        assert late.objective is not None
        price = shortfall(soon.objective, late.objective) / (late.deadline - soon.deadline)
        rows[soon.deadline] = replace(soon, cost_per_time=price)
    return Rebuilding(rebuild.target, least, tuple(rows.values()), reason)


def least_time(scenario: Scenario, target: float) -> float:
    """Nothing is faster than the least effort. Only if that breaks a constraint, such as a catch
    floor, is the solver needed."""
    if (scenario.states[0].initial or 0.0) >= target:
        return 0.0
    start, end = span_of(scenario)
    for multiple in HORIZONS:
        latest = start + multiple * (end - start)
        longer = replace(scenario, horizon=Horizon(start, latest, latest))
        path = simulate(longer, Feedback({"effort": _least_effort(longer)})).path
        if (time := _time_to_pass(path, target)) is not None:
            admissible = not breaches(scenario, path.until(start + time))
            return time if admissible else _solved_least_time(longer, target, time)
    return math.inf


def _time_to_pass(path: Path, target: float) -> float | None:
    """A stock that only tends to the target touches it by rounding alone."""
    passes = time_to_reach(path, target, -ROUNDING) is not None
    return time_to_reach(path, target, 0.0) if passes else None


def _least_effort(scenario: Scenario) -> Expr:
    """None at all, once it has had time to ramp down. The rule is held within the bounds."""
    (effort,), (start, end) = scenario.controls, span_of(scenario)
    if effort.ramp is None or effort.initial is None:
        return ZERO
    elapsed: Expr = Name("t") - start
    if effort.step:
        falling = min(effort.initial / effort.ramp, end - start) if effort.ramp else 0.0
        times = [effort.step * index for index in range(math.ceil(falling / effort.step) + 1)]
        ends = tuple(time + effort.step for time in times)
        elapsed = Table("steps", tuple(start + time for time in times), ends)
    return effort.initial - effort.ramp * elapsed


def _solved_least_time(scenario: Scenario, target: float, at_least: float) -> float:
    """The time at which the largest stock that can be reached is the target."""
    start, end = span_of(scenario)
    state = replace(scenario.states[0], terminal=(-math.inf, math.inf))
    fastest = replace(scenario, states=(state,), running=ZERO, final=Name("x"), discount=ZERO)

    @cache
    def surplus(time: float) -> float:
        horizon = Horizon(start, start + time, start + time)
        return optimize(replace(fastest, horizon=horizon, stock=None)).objective / target - 1

    early = late = at_least
    while surplus(late) < 0:
        if late > max(end - start, HORIZONS[1] * at_least):
            raise Infeasible(
                f"The constraints keep the stock below it for a time of {number(late)}."
            )
        early, late = late, 1.5 * late
    return late if early == late else float(brentq(surplus, early, late, xtol=1e-11 * late))


def _deadline(
    scenario: Scenario, target: float, deadline: float, least: float | None, optimum: Solution
) -> Deadline:
    horizon = horizon_of(scenario)
    if least is not None and deadline < horizon.start + least:
        soonest = f"before time {horizon.start + least:.7g}" if least < math.inf else "at all"
        reason = f"The stock cannot reach {number(target)} {soonest}, even with the least effort."
        return Deadline(deadline, Infeasible.status, reason=reason)
    if deadline > horizon.latest:
        reason = "The deadline is after the horizon's end, so it does not bind."
        return Deadline(deadline, "optimal", optimum.objective, 0.0, reason=reason)
    try:
        objective = optimize(_rebuilt_by(scenario, target, deadline)).objective
    except NoAnswer as error:
        return Deadline(deadline, error.status, reason=error.reason)
    return Deadline(deadline, "optimal", objective, shortfall(objective, optimum.objective))


def _rebuilt_by(scenario: Scenario, target: float, deadline: float) -> Scenario:
    """A free end may not escape the deadline by coming before it."""
    horizon, (state,) = horizon_of(scenario), scenario.states
    scenario = replace(scenario, horizon=replace(horizon, earliest=max(horizon.earliest, deadline)))
    if deadline == horizon.latest:
        terminal = (max(state.terminal[0], target), state.terminal[1])
        return replace(scenario, states=(replace(state, terminal=terminal),))
    text = f"x >= {number(target)} from time {deadline:g}"
    floor = Constraint(text, Name("x") - target, deadline)
    return replace(scenario, constraints=(*scenario.constraints, floor))
