"""From a direct solution to a candidate, refining its mesh until its arcs can be made out."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.mesh import blank, simulated
from ocp.solver.direct.solve import DirectSolution
from ocp.solver.model.mode import Mode, Setting
from ocp.solver.model.scaling import bounds_over_time
from ocp.solver.search.exact import Budget, solve_structure
from ocp.solver.search.refinement import refinements
from ocp.solver.settings import DIRECT_ERROR, MAX_READINGS, VANISHING
from ocp.solver.structure.reading import read_structure

log = logging.getLogger(__name__)


def finish(
    direct: DirectSolution, promising: Callable[[DirectSolution], bool] = lambda _: True
) -> Candidate:
    """The exact path, or else the direct solution once it has settled, or else the last one tried.

    The search is given up as soon as a finer solution is no longer `promising`.
    """
    system, budget, tries = direct.system, Budget.of(direct.path), Counter[object]()
    exact = not system.problem.restricted
    if exact and (spent := _exhausting(direct, budget)) and _as_good(spent, direct):
        return spent
    coarse = Candidate(system, direct.path, direct.objective, (), approximate=True)
    for solution, on_mesh in chain([(direct, coarse)], refinements(direct)):
        if on_mesh.cause or (solution is not direct and not promising(solution)):
            break
        if exact and budget.left > 0:
            structure = read_structure(system, solution.path)
            tries[structure.shape] += 1
            if tries[structure.shape] <= MAX_READINGS:
                log.info("Reading the arcs off %d cells", len(solution.path))
                found = solve_structure(system, structure, solution.path, budget)
                if found and _as_good(found, solution):
                    return found
    return on_mesh


def _as_good(candidate: Candidate, direct: DirectSolution) -> bool:
    """Newton's method can wander to a stationary path that is worse than its start."""
    least = direct.objective - DIRECT_ERROR * direct.objective_scale
    return candidate.passed and candidate.objective > least


def _exhausting(direct: DirectSolution, budget: Budget) -> Candidate | None:
    """The path that keeps to the first bounds throughout, if a state seems to vanish.

    A state that falls by many factors of e within a cell is more than any mesh can follow.
    """
    system, path, eq = direct.system, direct.path, direct.system.equations
    if not (path.values[-1, -1, eq.X][system.logged] < VANISHING).any():
        return None
    lower, upper = bounds_over_time(system)
    high = path.values[0, 0, eq.U] - lower[0] > system.scales.controls
    controls = np.where(high, upper[0], lower[0])
    if not np.isfinite(controls).all():
        return None
    mode = Mode(tuple(map(Setting.toward, high)), (False,) * eq.ng)
    edges = np.union1d(system.edges, system.latest * np.geomspace(1e-9, 0.99, 150))
    guess = simulated(system, blank(system, edges), controls, depth=1e7)
    structure = read_structure(system, replace(guess, modes=np.full(len(guess), mode)))
    return solve_structure(system, structure, guess, budget)
