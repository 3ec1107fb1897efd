"""Solving a problem from the solutions of its neighbours, by Newton's method alone.

This is predictor-corrector continuation (Allgower and Georg, 1990, Numerical Continuation Methods):
the predictor is the polynomial through the latest solutions, in the number that is being varied.
"""

import math
from dataclasses import replace

import numpy as np

from ocp.core.expression import Array
from ocp.core.outcome import Scope
from ocp.solver.checks.candidate import Candidate, examine
from ocp.solver.checks.one_peak import ONE_PEAK, has_one_peak
from ocp.solver.indirect.arcs import NoSuchArc
from ocp.solver.indirect.iterate import Iterate
from ocp.solver.model.system import System, prepare
from ocp.solver.problem import Problem
from ocp.solver.search.exact import resolve
from ocp.solver.settings import BRIEF, EXTRAPOLATION_DEGREE
from ocp.solver.solution import Solution
from ocp.solver.structure.dropping import extents

FOLLOWED = Scope("local", "It was followed from a nearby optimum. `ocp solve` may prove more.")


@np.errstate(all="ignore")
def continue_from(problem: Problem, neighbour: Solution) -> Solution | None:
    """The checked optimum if it has the neighbour's arcs, and otherwise None.

    Only a problem with one optimum qualifies, as following one would hide a better one's birth.
    """
    old, horizon = neighbour.candidate.system, problem.horizon
    if neighbour.candidate.iterate is None or neighbour.beyond is not None or old.free_end:
        return None
    fixed_end = horizon.earliest == horizon.latest < math.inf
    if not (problem.unimodal and fixed_end) or problem.restricted:
        return None
    system = prepare(problem, old)
    if system.equations is not old.equations or len(system.edges) != len(old.edges):
        return None
    if not np.array_equal(np.isinf(system.terminal), np.isinf(old.terminal)):
        return None
    trail = (neighbour.candidate, *neighbour.trail)
    try:
        outcome = resolve(system, _predicted(system, trail))
    except NoSuchArc:
        return None
    # An arc that is vanishing, or has, is a change of structure.
    if not outcome.converged or not (extents(system, outcome.iterate) > BRIEF).all():
        return None
    candidate, _ = examine(system, outcome.iterate)
    scope = ONE_PEAK if has_one_peak(problem) else FOLLOWED
    solution = Solution(candidate, trail=trail[:EXTRAPOLATION_DEGREE], scope=scope)
    return solution if candidate.passed else None


def _data(system: System) -> Array:
    terminal = np.nan_to_num(system.terminal, posinf=0, neginf=0)
    return np.concatenate([system.numbers, system.initial, terminal, system.edges], axis=None)


def _predicted(system: System, trail: tuple[Candidate, ...]) -> Iterate:
    """The polynomial through the latest solutions that lie in a row with this problem."""
    data, iterates, places = _data(system), list[Iterate](), list[float]()
    first = _data(trail[0].system) - data
    lead = int(np.abs(first / (np.abs(data) + np.abs(first) + 1e-300)).argmax())
    for earlier in trail:
        iterate, offset = earlier.iterate, _data(earlier.system) - data
        assert iterate is not None
        place = offset[lead] / first[lead]
        in_row = np.array_equal(offset != 0, first != 0) and place > max(places, default=0) + 0.3
        if iterates and not (in_row and np.array_equal(iterate.shares, iterates[0].shares)):
            break
        iterates.append(iterate)
        places.append(place)
    weights = [math.prod(b / (b - a) for b in places if b is not a) for a in places]

    def blend(name: str) -> Array:
        terms = (w * getattr(iterate, name) for w, iterate in zip(weights, iterates, strict=True))
        return np.asarray(sum(terms))

    return replace(
        iterates[0], starts=blend("starts"), lengths=blend("lengths"), values=blend("values")
    )
