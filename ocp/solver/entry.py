"""The solver's entry points."""

import math

import numpy as np

from ocp.core.interrupts import interruptible
from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.mesh import guesses
from ocp.solver.direct.solve import NotConverged, labelled
from ocp.solver.direct.transcription import InitialCondition, Transcription
from ocp.solver.endless import solve_endless
from ocp.solver.model.scaling import with_first_scales
from ocp.solver.model.system import System, prepare
from ocp.solver.problem import Problem
from ocp.solver.search.endings import endings
from ocp.solver.search.failure import unsolved
from ocp.solver.search.optima import local_optima
from ocp.solver.solution import Rival, Solution

# Trial points are often undefined. What is not a number fails its check, so warnings add nothing.
quiet = np.errstate(all="ignore")


@interruptible()
@quiet
def solve(problem: Problem, like: Solution | None = None) -> Solution:
    """The best checked optimum, or `Infeasible` or `Failed`. `like` lends its equations."""
    if math.isinf(problem.horizon.latest):
        return solve_endless(problem, solve)
    systems: list[System] = []
    for part in endings(problem):
        lender = systems[-1] if systems else like.candidate.system if like else None
        systems.append(with_first_scales(prepare(part, lender)))
    best, *others = map(Solution, local_optima(systems))
    return Solution(best.candidate, tuple(Rival(other.objective, other.arcs) for other in others))


@quiet
def solve_uniform(problem: Problem, intervals: int, degree: int = 3) -> Solution:
    """Plain direct collocation with one value of each control on each equal interval, unchecked."""
    system: System = with_first_scales(prepare(problem))
    even = np.linspace(0, system.latest, intervals + 1)
    apart = np.abs(even[:, None] - system.edges).min(axis=1) > 1e-9 * system.latest
    errors = []
    for guess in guesses(system, np.union1d(even[apart], system.edges), degree):
        nlp = Transcription(system, guess, InitialCondition.of(system))
        point = nlp.solve(1e-12)
        path = labelled(system, nlp.path(point))
        if point.converged:
            objective = -point.objective * nlp.objective_scale
            return Solution(Candidate(system, path, objective, (), approximate=True))
        errors.append(NotConverged(point.status, path))
    raise unsolved(system, errors)
