"""From a draft to a candidate, refining its mesh for as long as its arcs cannot be made out."""

from dataclasses import replace

import numpy as np

from ocp.core.expression import Array
from ocp.core.outcome import Check
from ocp.solver.structure.reading import read_plan
from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.solve import Draft, NoDraft, solve_mesh
from ocp.solver.direct.mesh import balanced, blank, simulated, split
from ocp.solver.model.path import Setting
from ocp.solver.model.scaling import bounds_over_time, travel
from ocp.solver.search.exact import Budget, follow
from ocp.solver.search.refinement import approximated, converge

VANISHING = -15  # the logarithm of a state, as a share of its start
DRAFT_ERROR = 2e-3  # how much a draft may overstate its value, as a share of the stakes


def finish(draft: Draft, rounds: int) -> Candidate:
    """A checked path or, failing that, the finest draft with whatever checks were failed."""
    system = draft.system
    if system.problem.restricted:
        return converge(draft)
    budget = Budget.of(draft.path)
    if (spent := _exhausting(draft, budget)) and spent.passed and _as_good(spent, draft):
        return spent
    checks: tuple[Check, ...] = ()
    for level in range(rounds):
        if level and budget.left > 0 and (finer := refined(draft, everywhere=level % 2 == 1)):
            draft = finer
        elif level:
            break
        candidate = follow(system, read_plan(system, draft.path), draft.path, budget)
        if candidate and not candidate.passed:
            checks = candidate.checks
        elif candidate and _as_good(candidate, draft):
            return candidate
    if rounds > 1 and not system.equations.linear.any() and (near := approximated(draft)).passed:
        return near
    return Candidate(system, draft.path, draft.objective, checks, approximate=True)


def _as_good(candidate: Candidate, draft: Draft) -> bool:
    """Newton's method can wander to a worse stationary path, which the draft would then beat."""
    return candidate.objective > draft.objective - DRAFT_ERROR * draft.stake


def refined(draft: Draft, everywhere: bool) -> Draft | None:
    """The draft on finer cells around each change of arc, and where controls or states leap."""
    system, path, eq = draft.system, draft.path, draft.system.equations
    controls = path.values[:, 0, eq.U]
    reach = np.maximum(np.abs(controls[1:]) + np.abs(controls[:-1]), system.scales.controls)
    leaps = (np.abs(np.diff(controls, axis=0)) > 0.1 * reach).any(axis=1)
    near = np.convolve(np.concatenate([[1], leaps | path.changes, [1]]), np.ones(4))[2:-2] > 0
    rough, far = roughness(draft) > 1e-2, np.minimum(2 * travel(system, path), 12)
    parts = np.maximum(np.where(near | rough, 3, 1 + everywhere), far)
    try:
        return solve_mesh(system, split(path, balanced(path, parts.astype(int))))
    except NoDraft:
        return None


def roughness(draft: Draft) -> Array:
    """How much of the states' shape each cell fails to resolve, in typical sizes."""
    states = draft.path.values[..., draft.system.equations.X] / draft.system.scales.states
    return np.asarray(np.abs(draft.path.basis.tail @ states).max(axis=(1, 2)))


def _exhausting(draft: Draft, budget: Budget) -> Candidate | None:
    """The path that keeps to the first bounds throughout, if the draft lets a state vanish.

    A state that falls by many factors of e within a cell is more than any draft can follow.
    """
    system, path, eq = draft.system, draft.path, draft.system.equations
    if not (path.values[-1, -1, eq.X][system.logged] < VANISHING).any():
        return None
    lower, upper = bounds_over_time(system)
    high = path.values[0, 0, eq.U] - lower[0] > system.scales.controls
    controls = np.where(high, upper[0], lower[0])
    if not np.isfinite(controls).all():
        return None
    mode = (*np.where(high, Setting.UPPER, Setting.LOWER).tolist(), *[0] * eq.ng)
    edges = np.union1d(system.edges, system.latest * np.geomspace(1e-9, 0.99, 150))
    guide = simulated(system, blank(system, edges), controls, depth=1e7)
    plan = read_plan(system, replace(guide, modes=np.tile(mode, (len(guide), 1))))
    return follow(system, plan, guide, budget)
