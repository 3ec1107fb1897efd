"""Infinite horizons, by the turnpike property.

Far from both ends, the optimum of a long horizon is that of an endless one. So the horizon is
doubled until the path comes to rest well before its end; the path is cut there, and the value of
staying is added. Which steady state it rests on is then the solver's finding, not an assumption.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ocp.core.errors import Failed
from ocp.core.expression import ZERO, evaluate
from ocp.core.outcome import Check
from ocp.solver.model.scaling import gauge, with_first_scales
from ocp.solver.model.system import prepare
from ocp.solver.problem import Problem
from ocp.solver.solution import Rival, Solution

AT_REST = 1e-9
MAX_DOUBLINGS = 7


def solve_endless(problem: Problem, solve: Callable[[Problem], Solution]) -> Solution:
    discount, start = float(evaluate(problem.discount, problem.parameters)), problem.horizon.start

    def lasting(span: float) -> Problem:
        horizon = replace(problem.horizon, earliest=start + span, latest=start + span)
        return replace(problem, horizon=horizon, final=ZERO)

    rate = with_first_scales(prepare(lasting(1 / discount))).scales.rate
    spent = 25 / discount
    span = min((40 if problem.unimodal else 150) / rate, spent)
    span += max([0, *(c.start - start for c in problem.constraints)])
    for _ in range(MAX_DOUBLINGS):
        solution = solve(lasting(span))
        # Between several optima, only a horizon that discounting has emptied can choose.
        if solution.rivals and span < spent:
            span = spent
        elif rested := _cut(solution, discount):
            return rested
        else:
            span *= 2
    raise Failed(
        "The optimal path does not come to rest: it may cycle, or approach its limit very slowly. "
        "Give a finite horizon.",
        solution,
    )


def _cut(solution: Solution, discount: float) -> Solution | None:
    """The solution up to where it is at rest, or where nothing of value is left."""
    candidate = solution.candidate
    system, path, eq = candidate.system, candidate.path, candidate.system.equations
    probe = system.probe(path)
    sizes, factors = gauge(system, path), system.discounting(path)[:, -1]
    columns = slice(0, eq.U.stop) if candidate.course else eq.X
    # A vanishing state is at rest too, so motion is judged on the scale of the start.
    values = path.values.copy()
    values[..., eq.X] = system.natural(values[..., eq.X]) / np.where(
        system.logged, system.natural(system.initial), 1
    )
    scales = np.maximum(sizes.values, sizes.values[0])
    speed = (np.ptp(values, axis=1) / scales)[:, columns].max(axis=1) / (
        path.widths * system.scales.rate
    )
    motion = np.maximum(speed[:-1], speed[1:]) + np.diff(path.modes, axis=0).any(axis=1)
    motion[path.edges[1:-1] < system.edges[-2] * (not system.problem.restricted)] = np.inf
    limit = AT_REST if candidate.course else 1e-6
    resting = (motion < limit) & (path.edges[2:] < 0.8 * path.end)
    spent = (factors[:-1] < 1e-14) & (path.edges[2:] < 0.6 * path.end)
    if not resting.any() and not spent.any():
        return None
    last = int(np.argmax(resting if resting.any() else spent))
    check = (
        Check("rest", float(motion[last]), limit)
        if resting.any()
        else Check("remainder", float(factors[last]), 1e-14)
    )
    head = path[: last + 1]
    beyond = float(factors[last] * probe["running"][last, -1, 0] / discount)
    cut = replace(
        candidate, path=head, objective=system.objective(head), checks=(*candidate.checks, check)
    )
    rivals = tuple(
        Rival(
            r.objective,
            {name: (*arcs[:-1], replace(arcs[-1], end=math.inf)) for name, arcs in r.arcs.items()},
        )
        for r in solution.rivals
    )
    return Solution(cut, rivals, beyond)
