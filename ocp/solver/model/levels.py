"""Controls that may lie only in separate ranges: certain levels, or either none or a least fleet.

They come from `values`, or from a constraint on one control alone, such as E·(E − 0.6) ≥ 0. No
method that follows slopes can cross from one range to another.
"""

from dataclasses import replace

import numpy as np

from ocp.core.calculus import derivative
from ocp.core.expression import Array, Expr, Number, evaluate, names
from ocp.core.roots import changes
from ocp.core.scenario import Control
from ocp.solver.problem import Problem

Ranges = list[tuple[float, float]]


def separated(problem: Problem) -> tuple[Problem, dict[int, Ranges]]:
    """The problem with its gaps filled, and by control the ranges that it must then keep to."""
    allowed, controls, constraints = {}, list(problem.controls), problem.constraints
    for k, control in enumerate(controls):
        own = [
            c
            for c in constraints
            if names(c.slack) - problem.parameters.keys() == {control.symbol}
            and c.start <= problem.horizon.start
        ]
        if not own and not control.values:
            continue
        ranges = _ranges(problem, control, [constraint.slack for constraint in own])
        if control.values or len(ranges) > 1:
            allowed[k], constraints = ranges, tuple(c for c in constraints if c not in own)
            controls[k] = replace(control, values=None)
            if ranges and control.lower is None and ranges[0][0] > -np.inf:
                controls[k] = replace(controls[k], lower=Number(ranges[0][0]))
            if ranges and control.upper is None and ranges[-1][1] < np.inf:
                controls[k] = replace(controls[k], upper=Number(ranges[-1][1]))
    return replace(problem, controls=tuple(controls), constraints=constraints), allowed


def _ranges(problem: Problem, control: Control, slacks: list[Expr]) -> Ranges:
    def at(expr: Expr, levels: Array) -> Array:
        return np.asarray(
            evaluate(expr, {**problem.parameters, control.symbol: levels}) + 0 * levels
        )

    def holds(levels: Array, room: float = 0.0) -> Array:
        """`room` lets a level count that is a double root, or that rounding has moved."""
        near = [levels * (1 + way * room) for way in (-1, 0, 1)]
        gaps = [np.ptp([at(slack, each) for each in near], axis=0) for slack in slacks]
        return np.asarray(
            np.all([at(s, levels) >= -gap for s, gap in zip(slacks, gaps, strict=True)], axis=0)
        )

    if control.values:
        kept = holds(np.array(control.values), 1e-9) | np.zeros(len(control.values), bool)
        return [(level, level) for level in np.array(control.values)[kept].tolist()]
    low, high = _widest(problem, control)
    sizes = np.geomspace(1e-9, 1e15, 2401)
    grid = np.linspace(low, high, 2001) if np.isfinite(high - low) else np.append(sizes, -sizes)
    grid = np.unique(np.clip([*grid, 0.0], low, high))
    tests = [*slacks, *(derivative(slack, control.symbol) for slack in slacks)]
    roots = [changes(lambda levels, test=test: at(test, levels) > 0, grid) for test in tests]  # type: ignore[misc]
    # Fifteen figures undo the last bit of bisection, and give the level as it was typed.
    marks = np.unique(
        [float(f"{root:.15g}") * (abs(root) > 1e-15) for root in np.concatenate(roots)]
        + [grid[0], grid[-1]]
    )
    between, ranges = holds((marks[1:] + marks[:-1]) / 2), list[tuple[float, float]]()
    for i, mark in enumerate(marks.tolist()):
        if i and between[i - 1]:
            ranges[-1] = ranges[-1][0], high if i == len(marks) - 1 else mark
        elif (i < len(between) and between[i]) or holds(marks[i : i + 1], 1e-9)[0]:
            ranges.append((mark if i else low, mark))
    return ranges


def _widest(problem: Problem, control: Control) -> tuple[float, float]:
    horizon = problem.horizon
    values = {**problem.parameters, "t": np.linspace(horizon.start, min(horizon.latest, 1e9), 2001)}
    low = np.min(evaluate(control.lower, values)) if control.lower else -np.inf
    return float(low), float(np.max(evaluate(control.upper, values)) if control.upper else np.inf)
