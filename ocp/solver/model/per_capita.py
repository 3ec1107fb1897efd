"""Endless paths that grow or dwindle for ever, as a cake does under a logarithmic utility.

Where the first unit of a control c is worth infinitely much (Inada's condition), the stock x that
it draws on is never used up. Its logarithm and the ratio v = c/x then settle though x and c do not
(Barro and Sala-i-Martin, 2004, Economic Growth, chapter 4), so the problem is solved in those.
"""

from dataclasses import replace

import numpy as np

from ocp.core.calculus import derivative
from ocp.core.expression import ZERO, Array, Expr, Name, Number, evaluate, names, substitute
from ocp.core.scenario import Control, State
from ocp.solver.model.template import stays_positive
from ocp.solver.problem import Problem


def essential(problem: Problem) -> list[Control]:
    """The controls with no upper bound that meet Inada's condition at zero."""
    values = problem.generic_values([1.0] * len(problem.controls)) | {"t": problem.horizon.start}
    found = []
    for control in problem.controls:
        at = {**values, control.symbol: np.array([1e-200, 1e-20])}
        slopes = problem.sign * evaluate(
            derivative(problem.running, control.symbol), at
        ) + np.zeros(2)
        if control.upper is None and slopes[0] > 10 * slopes[1] > 0:
            found.append(control)
    return found


def per_capita(problem: Problem) -> Problem:
    positive = [
        state
        for state in problem.states
        if stays_positive(problem, state)
        or any(is_floor(problem, c.slack, state) for c in problem.constraints)
    ]
    pairs = {}
    for control in essential(problem):
        drawn = [s for s in positive if control.symbol in names(s.rate) and (s.initial or 0) > 0]
        if drawn and control.lower in (None, ZERO) and control.step is control.ramp is None:
            pairs[control] = drawn[0]
    if not pairs:
        return problem
    meanings = {c.symbol: Name(c.symbol) * Name(s.symbol) for c, s in pairs.items()}
    kept = (
        c
        for c in problem.constraints
        if not any(is_floor(problem, c.slack, s) for s in pairs.values())
    )
    return problem.rewritten(
        states=tuple(replace(s, rate=substitute(s.rate, meanings)) for s in problem.states),
        running=substitute(problem.running, meanings),
        constraints=tuple(replace(c, slack=substitute(c.slack, meanings)) for c in kept),
        positive=problem.positive | {state.name for state in pairs.values()},
        per_capita={control.name: state.name for control, state in pairs.items()},
    )


def capped(problem: Problem, ceilings: Array) -> Problem:
    """With a ceiling on each ratio. On a mesh, a stock could otherwise be eaten over and over."""
    controls = (
        replace(control, upper=Number(ceiling)) if control.name in problem.per_capita else control
        for control, ceiling in zip(problem.controls, ceilings.tolist(), strict=True)
    )
    return replace(problem, controls=tuple(controls))


def is_floor(problem: Problem, slack: Expr, state: State) -> bool:
    """Whether the constraint is x ≥ 0."""
    if names(slack) - problem.parameters.keys() != {state.symbol}:
        return False
    levels = np.array([-1, 0, 1e-9, 1, 1e9]) * (state.initial or 1)
    slacks = evaluate(slack, {**problem.parameters, state.symbol: levels})
    return bool((np.sign(slacks) == np.sign(levels)).all())
