"""From a direct solution to a candidate, refining its mesh until its arcs can be made out."""

import logging
from dataclasses import replace

import numpy as np

from ocp.core.expression import Array
from ocp.core.outcome import Check
from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.mesh import balanced, blank, simulated, split
from ocp.solver.direct.solve import DirectSolution, NotConverged, solve_mesh
from ocp.solver.model.mode import Mode, Setting
from ocp.solver.model.scaling import bounds_over_time, travel
from ocp.solver.search.exact import Budget, solve_structure
from ocp.solver.search.refinement import approximated, converge
from ocp.solver.settings import DIRECT_ERROR, VANISHING
from ocp.solver.structure.reading import read_structure

log = logging.getLogger(__name__)


def finish(direct: DirectSolution, rounds: int) -> Candidate:
    """A checked path or, failing that, the finest direct solution with the failed checks."""
    system = direct.system
    if system.problem.restricted:
        return converge(direct)
    budget = Budget.of(direct.path)
    if (spent := _exhausting(direct, budget)) and spent.passed and _as_good(spent, direct):
        return spent
    checks: tuple[Check, ...] = ()
    for level in range(rounds):
        if level and budget.left > 0 and (finer := refined(direct, everywhere=level % 2 == 1)):
            direct = finer
        elif level:
            break
        log.info("Reading the arcs off %d cells", len(direct.path))
        candidate = solve_structure(
            system, read_structure(system, direct.path), direct.path, budget
        )
        if candidate and not candidate.passed:
            checks = candidate.checks
        elif candidate and _as_good(candidate, direct):
            return candidate
    if rounds > 1 and not system.equations.linear.any() and (near := approximated(direct)).passed:
        return near
    return Candidate(system, direct.path, direct.objective, checks, approximate=True)


def _as_good(candidate: Candidate, direct: DirectSolution) -> bool:
    """Newton's method can wander to a stationary path that is worse than its start."""
    return candidate.objective > direct.objective - DIRECT_ERROR * direct.objective_scale


def refined(direct: DirectSolution, everywhere: bool) -> DirectSolution | None:
    """Solved on finer cells around each change of arc, and where controls or states move far."""
    system, path, eq = direct.system, direct.path, direct.system.equations
    controls = path.values[:, 0, eq.U]
    reach = np.maximum(np.abs(controls[1:]) + np.abs(controls[:-1]), system.scales.controls)
    leaps = (np.abs(np.diff(controls, axis=0)) > 0.1 * reach).any(axis=1)
    near = np.convolve(np.concatenate([[1], leaps | path.changes, [1]]), np.ones(4))[2:-2] > 0
    rough, far = roughness(direct) > 1e-2, np.minimum(2 * travel(system, path), 12)
    parts = np.maximum(np.where(near | rough, 3, 1 + everywhere), far)
    try:
        return solve_mesh(system, split(path, balanced(path, parts.astype(int))))
    except NotConverged:
        return None


def roughness(direct: DirectSolution) -> Array:
    """How much of the states' shape each cell fails to resolve, in typical sizes."""
    states = direct.path.values[..., direct.system.equations.X] / direct.system.scales.states
    return np.asarray(np.abs(direct.path.basis.tail @ states).max(axis=(1, 2)))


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
