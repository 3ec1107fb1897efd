"""The conditions that bind the optimum, and which of them a policy's path does not keep.

They are those at the end, the totals, each constraint g(t, x, u) ≥ 0, and for each control u its
bounds, levels, step (u is constant within each) and its ramp, |u(t) − u(s)| ≤ ramp·|t − s|.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ocp.core.expression import Array, Call, Expr, Name, evaluate
from ocp.core.scenario import Control, Scenario
from ocp.policy.paths import Path

TOLERANCE = 1e-7  # as a share of the size of what is compared


def meets_terminal(scenario: Scenario, path: Path, final: Mapping[str, float]) -> bool:
    first, last = (path.at(path.knots[[end]]) for end in (0, -1))
    values = {**last, **{state.at_start.name: first[state.symbol] for state in scenario.states}}
    size = max(abs(state.initial or 1.0) for state in scenario.states)
    return all(
        _within(final[state.name], *state.terminal, 1e-2 * abs(state.initial or 1.0))
        for state in scenario.states
    ) and all(
        _within(np.ravel(evaluate(c.value - c.offset, values))[0], c.lower, c.upper, size)
        for c in scenario.end_conditions
    )


def broken_totals(scenario: Scenario, path: Path) -> Iterator[str]:
    for total in scenario.totals:
        value, offset = path.integral(path.of(total.value)), path.of(total.offset)(path.knots)[0]
        if not _within(value, total.lower + offset, total.upper + offset, 0.0):
            yield f"the total {total.text}"


def _within(value: float, low: float, high: float, size: float) -> bool:
    room = TOLERANCE * (abs(value) + size)
    return bool(low - room <= value <= high + room)


def breaches(scenario: Scenario, path: Path) -> list[str]:
    """Each constraint that is broken, as the user wrote it, and each broken key of a control."""
    broken = [
        constraint.text
        for constraint in scenario.constraints
        if _goes_negative(path, constraint.slack, constraint.start)
    ]
    for control in scenario.controls:
        broken += [f"{control.name}.{key}" for key in _broken_keys(control, path)]
    return broken


def _goes_negative(path: Path, slack: Expr, since: float = -np.inf) -> bool:
    sides = slack.args if isinstance(slack, Call) and slack.function == "-" else (slack,)
    sizes = np.abs([path.of(side)(path.grid) for side in sides])
    size = np.max(sizes, where=np.isfinite(sizes), initial=0.0)
    return not path.lowest(path.of(slack), since)[0] >= -TOLERANCE * size


def _broken_keys(control: Control, path: Path) -> Iterator[str]:
    if control.lower and _goes_negative(path, Name(control.symbol) - control.lower):
        yield "min"
    if control.upper and _goes_negative(path, control.upper - Name(control.symbol)):
        yield "max"
    times, signal = path.grid, path.of(control.symbol)
    room = TOLERANCE * np.abs(signal(times)).max()
    if control.values and np.abs(signal(times)[:, None] - control.values).min(axis=1).max() > room:
        yield "values"
    if control.step:
        steps = (times - path.start) / control.step
        clear = np.abs(steps - np.round(steps)) > TOLERANCE
        decided = path.start + control.step * np.floor(steps)
        middles = (decided + np.minimum(decided + control.step, path.end)) / 2
        if np.any(np.abs(signal(times) - signal(middles))[clear] > room):
            yield "step"
    if control.ramp is not None and _too_fast(control, *_decisions(control, path), room):
        yield "ramp"


def _decisions(control: Control, path: Path) -> tuple[Array, Array]:
    """The times and values of the control. With a step, each value counts at its step's end."""
    times = ends = path.grid
    if control.step:
        starts = np.arange(path.start, path.end - TOLERANCE * control.step, control.step)
        ends = starts + control.step
        times = (starts + np.minimum(ends, path.end)) / 2
    values = path.of(control.symbol)(times)
    if control.initial is None:
        return ends - path.start, values
    return np.append(0.0, ends - path.start), np.append(control.initial, values)


def _too_fast(control: Control, elapsed: Array, values: Array, room: float) -> bool:
    """Whether, between any two times, the control gains or loses more than its ramp allows."""
    ahead = np.array([values, -values]) - (control.ramp or 0.0) * elapsed
    return bool(np.any(ahead - np.minimum.accumulate(ahead, axis=1) > room))
