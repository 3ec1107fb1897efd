"""States that can be used up in a finite time, as when the catch goes as a root of the stock.

If dx/dt is about −a·x^β near zero, with 0 < β < 1, then ln x runs off to −∞ in a finite time. But
y = (x/x₀)^(1 − β) falls at a steady rate (Bernoulli's substitution). It is kept just above zero.
"""

from dataclasses import replace

import numpy as np

from ocp.core.expression import Expr, Name, evaluate, substitute
from ocp.core.scenario import Constraint, State
from ocp.solver.model.per_capita import is_floor
from ocp.solver.problem import Problem
from ocp.solver.settings import USED_UP


def in_roots(problem: Problem) -> Problem | None:
    """None if no state can be used up in this way."""
    powers = {s: power for s in problem.states if 1e-3 < (power := 1 - _order(problem, s)) < 0.999}
    if not powers or any(state.initial_range for state in problem.states):
        return None
    meanings = {s.symbol: (s.initial or 1) * Name(s.symbol) ** (1 / p) for s, p in powers.items()}

    def rewritten(expr: Expr) -> Expr:
        return substitute(expr, meanings)

    def state(old: State) -> State:
        if old not in powers:
            return replace(old, rate=rewritten(old.rate))
        rate = powers[old] * Name(old.symbol) * rewritten(old.rate / Name(old.symbol))
        low, high = ((max(end, 0) / (old.initial or 1)) ** powers[old] for end in old.terminal)
        return replace(
            old, rate=rate, initial=1.0, terminal=(low or -np.inf, max(high, least[old]))
        )

    least = {s: max(USED_UP**power, USED_UP**0.6) for s, power in powers.items()}
    kept = (
        c for c in problem.constraints if not any(is_floor(problem, c.slack, s) for s in powers)
    )
    floors = (Constraint(f"{s.symbol} >= 0", Name(s.symbol) - least[s]) for s in powers)
    return problem.rewritten(
        states=tuple(map(state, problem.states)),
        running=rewritten(problem.running),
        final=rewritten(problem.final),
        constraints=(*(replace(c, slack=rewritten(c.slack)) for c in kept), *floors),
        totals=tuple(replace(c, value=rewritten(c.value)) for c in problem.totals),
        end_conditions=tuple(replace(c, value=rewritten(c.value)) for c in problem.end_conditions),
        roots={s.name: (s.initial or 1.0, power) for s, power in powers.items()},
    )


def _order(problem: Problem, state: State) -> float:
    """β, or nan if the state does not fall near zero."""
    values = problem.generic_values([1.0] * len(problem.controls)) | {"t": problem.horizon.start}
    near = (state.initial or 0) * np.array([1e-200, 1e-100])
    falls = -evaluate(state.rate, {**values, state.symbol: near}) + 0 * near
    return round(float(np.diff(np.log(falls))[0] / np.diff(np.log(near))[0]), 10)
