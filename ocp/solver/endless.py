"""Infinite horizons, by the turnpike property.

Far from both ends, the optimum of a long horizon is that of an endless one. So the horizon is
doubled until the path comes to rest well before its end; the path is cut there, and the value of
staying is added. Which steady state it rests on is then the solver's finding, not an assumption.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ocp.core.errors import Failed, NoAnswer
from ocp.core.expression import ZERO, Array, evaluate
from ocp.core.outcome import Check
from ocp.solver.checks.candidate import Candidate
from ocp.solver.model.scaling import local_scales, with_first_scales
from ocp.solver.model.system import prepare
from ocp.solver.problem import Problem
from ocp.solver.settings import (
    AT_REST,
    MAX_DECAY,
    MAX_DOUBLINGS,
    REMAINDER,
    TINY,
    TO_FADE,
    TO_RECOVER,
    TO_REST,
)
from ocp.solver.solution import Rival, Solution

log = logging.getLogger(__name__)


Solver = Callable[[Problem], Solution]


def solve_endless(problem: Problem, solve: Solver) -> Solution:
    discount, start = float(evaluate(problem.discount, problem.parameters)), problem.horizon.start
    rate = with_first_scales(prepare(_lasting(problem, 1 / discount))).scales.rate
    faded = TO_FADE / discount
    span = min((TO_REST if problem.unimodal else TO_RECOVER) / rate, faded)
    span += max([0, *(c.start - start for c in problem.constraints)])
    for _ in range(MAX_DOUBLINGS):
        log.info("Standing in for the endless horizon: one of %.4g", span)
        problem, solution = _with_some_end(_lasting(problem, span), solve)
        # Between several optima, only a horizon that discounting has emptied can choose.
        if solution.rivals and span < faded:
            span = faded
            continue
        rested = _cut(solution, discount)
        if rested.candidate.passed:
            return rested
        # Once the states have had their time, the remainder fades at a steady rate.
        left = min(rested.checks[-1].value, 0.9)
        span *= 2 if span < faded else 1.1 * math.log(REMAINDER) / math.log(left)
        if span * discount > MAX_DECAY:
            break
    raise Failed(
        "The optimal path neither comes to rest nor fades in value: it may cycle, move very slowly "
        "or grow as fast as it is discounted. Give a finite horizon.",
        solution,
    )


def _lasting(problem: Problem, span: float) -> Problem:
    end = problem.horizon.start + span
    return replace(problem, horizon=replace(problem.horizon, earliest=end, latest=end), final=ZERO)


def _with_some_end(problem: Problem, solve: Solver) -> tuple[Problem, Solution]:
    """Solve with a free end or, failing that, with one held where the best path was halfway.

    The end is thrown away, so either will do. Under a logarithmic utility a free one is singular.
    """
    try:
        return problem, solve(problem)
    except Failed as error:
        if error.best is not None and math.isinf(problem.states[0].terminal[0]):
            halfway = error.best.at((error.best.start + error.best.end) / 2).states
            states = (replace(s, terminal=(halfway[s.name].item(),) * 2) for s in problem.states)
            with suppress(NoAnswer):
                problem = replace(problem, states=tuple(states))
                return problem, solve(problem)
        raise error from None


def _cut(solution: Solution, discount: float) -> Solution:
    """The solution up to where it is at rest, or where nothing of value is left."""
    candidate = solution.candidate
    system, path = candidate.system, candidate.path
    staying = system.discounting(path) * system.probe(path)["running"][..., 0] / discount
    limit = AT_REST if candidate.iterate else 1e-6
    last, check = _first_within(_motion(candidate), "rest", limit)
    if not check.passed:
        last, check = _first_within(_remainder(candidate, staying), "remainder", REMAINDER)
    head, checks = path[: last + 1], (*candidate.checks, check)
    cut = replace(candidate, path=head, objective=system.objective(head), checks=checks)
    return Solution(cut, tuple(map(_endless, solution.rivals)), float(staying[last, -1]))


def _first_within(values: Array, name: str, limit: float) -> tuple[int, Check]:
    """The first element whose value is within the limit or, if none is, the nearest to it."""
    first = int(np.maximum(np.nan_to_num(values, nan=np.inf), limit).argmin())
    return first, Check(name, float(values[first]), limit)


def _motion(candidate: Candidate) -> Array:
    """How fast the path moves about the end of each element, if that is well before its own end."""
    system, path, eq = candidate.system, candidate.path, candidate.system.equations
    sizes = local_scales(system, path).values
    columns = slice(0, eq.U.stop) if candidate.iterate else eq.X
    # A vanishing state is at rest too, so motion is judged on the scale of the start.
    values, units = path.values.copy(), np.where(system.logged, system.natural(system.initial), 1)
    values[..., eq.X] = system.natural(values[..., eq.X]) / units
    travel = (np.ptp(values, axis=1) / np.maximum(sizes, sizes[0]))[:, columns].max(axis=1)
    speed = travel / (path.widths * system.scales.rate)
    motion = np.maximum(speed[:-1], speed[1:]) + (path.modes[1:] != path.modes[:-1])
    early = path.edges[1:-1] < system.edges[-2] * (not system.problem.restricted)
    return np.append(np.where(early | (path.edges[2:] > 0.8 * path.end), np.inf, motion), np.inf)


def _remainder(candidate: Candidate, staying: Array) -> Array:
    """The most that staying at any later time is worth, as a share of the most it ever is."""
    worth, path = np.abs(staying).max(axis=1), candidate.path
    ahead = np.maximum.accumulate(worth[::-1])[::-1] / (worth.max() + TINY)
    return np.append(np.where(path.edges[2:] < 0.6 * path.end, ahead[1:], np.inf), np.inf)


def _endless(rival: Rival) -> Rival:
    arcs = {name: (*own[:-1], replace(own[-1], end=math.inf)) for name, own in rival.arcs.items()}
    return Rival(rival.objective, arcs)
