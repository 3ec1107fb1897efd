"""The whole solve over a finite horizon: drafts from distinct starts, each made exact."""

from dataclasses import replace

import numpy as np

from ocp.core.errors import Infeasible
from ocp.solver.draft import Draft, NoDraft, solve_mesh
from ocp.solver.exact import Candidate, follow
from ocp.solver.failure import failure, unsolved
from ocp.solver.feasibility import blame, broken_at_start, impossible
from ocp.solver.mesh import blank, first_edges, guesses, simulated, split
from ocp.solver.path import Indices, Path, Setting
from ocp.solver.problem import Problem
from ocp.solver.restricted import converge
from ocp.solver.scaling import bounds_over_time, with_scales_of
from ocp.solver.structure import read_plan
from ocp.solver.system import System

DEGREE = 3
MAX_ROUNDS = 5
HOPELESS = ("Diverging_Iterates", "Mesh_Too_Large", "Bounds_Cross")  # no other start or mesh helps
DISTINCT = 0.02  # paths whose states never differ by this much are one optimum
DRAFT_ERROR = 2e-3  # how much a draft may overstate its value, as a share of the stakes


def local_optima(systems: list[System]) -> list[Candidate]:
    """The checked optima that the starts lead to, best first. Raises if the best is not checked.

    The systems are one problem, with its end confined to successive ranges.
    """
    whole = systems[-1].problem
    whole = replace(
        whole, horizon=replace(whole.horizon, earliest=systems[0].problem.horizon.earliest)
    )
    if reason := broken_at_start(systems[0]):
        raise Infeasible(reason)
    found: list[Candidate] = []
    for system, draft in _drafts(systems):
        hopeless = bool(found) and draft.objective < found[0].objective - DRAFT_ERROR * draft.stake
        if hopeless and _confined(whole, system, draft.path):
            continue
        candidate = _finish(system, draft, 2 if hopeless else MAX_ROUNDS)
        if not candidate.passed and not found:
            barren = len(systems) == 1 and impossible(system, whole)
            raise Infeasible(blame(system)) if barren else failure(candidate)
        if not candidate.passed and candidate.objective > found[0].objective + 1e-6 * draft.stake:
            raise failure(candidate)
        if candidate.passed:
            found = sorted([*found, candidate], key=lambda c: -c.objective)
    distinct = found[:1]
    for c in found[1:]:
        if not _confined(whole, c.system, c.path) and not any(
            alike(c.system, c.path, d.path) for d in distinct
        ):
            distinct.append(c)
    return distinct


def _confined(whole: Problem, system: System, path: Path) -> bool:
    """Whether the path ends where it does only because its range of ends stops there."""
    own = system.problem.horizon
    cuts = {own.earliest, own.latest} - {whole.horizon.earliest, whole.horizon.latest}
    return any(abs(system.dates[0] + path.end - cut) < 1e-5 * system.latest for cut in cuts)


def alike(system: System, one: Path, other: Path) -> bool:
    X = system.equations.X
    gaps = one.values[:, -1, X] - other.at(one.edges[1:] * other.end / one.end)[:, X]
    return bool(np.abs(gaps / system.scales.states).max() < DISTINCT > abs(one.end / other.end - 1))


def _drafts(systems: list[System]) -> list[tuple[System, Draft]]:
    """The distinct drafts, best first, each with the scales that it shows."""
    drafts, barren = [], None
    for system in systems:
        own, errors = _from_each_start(system, 1)
        if not own and errors[-1].status not in HOPELESS and impossible(system, system.problem):
            barren = system
            continue
        # Some conditions can be met only on a finer mesh.
        for fineness in (3, 9):
            if not own and errors[-1].status not in HOPELESS:
                own, errors = _from_each_start(system, fineness)
        if not own:
            raise unsolved(system, errors)
        drafts += own
    if barren and not drafts:
        raise Infeasible(blame(barren))
    return sorted(drafts, key=lambda pair: -pair[1].objective)


def _from_each_start(
    system: System, fineness: int
) -> tuple[list[tuple[System, Draft]], list[NoDraft]]:
    drafts: list[tuple[System, Draft]] = []
    errors: list[NoDraft] = []
    for guess in guesses(system, first_edges(system), DEGREE):
        try:
            scaled, draft = _rescaled(system, split(guess, np.full(len(guess), fineness)))
        except NoDraft as error:
            errors.append(error)
            if not drafts and (error.status in HOPELESS or (fineness > 1 and len(errors) > 1)):
                break
            continue
        if not any(alike(scaled, draft.path, other.path) for _, other in drafts):
            drafts.append((scaled, draft))
        if system.problem.unimodal:
            break
    return drafts, errors


def _rescaled(system: System, guess: Path) -> tuple[System, Draft]:
    """Solve, and again if the scales prove to have been far off."""
    for _ in range(3):
        draft = solve_mesh(system, guess)
        before, system = system.scales.both, with_scales_of(system, draft.path)
        if np.abs(np.log10(system.scales.both / before)).max() < 1.5:
            break
        guess = draft.path
    return system, draft


def _finish(system: System, draft: Draft, rounds: int) -> Candidate:
    """Make the draft exact, refining its mesh for as long as its arcs cannot be made out."""
    if system.problem.restricted:
        return converge(system, draft)
    checks = ()
    for level in range(rounds):
        if level:
            try:
                draft = solve_mesh(system, split(draft.path, _parts(system, draft.path, level)))
            except NoDraft:
                break
        candidate = follow(system, read_plan(system, draft.path), draft.path)
        if not level and not (candidate and candidate.passed):
            candidate = _exhausting(system, draft) or candidate
        # Newton's method can wander to a worse stationary path; the draft would then beat it.
        if candidate and candidate.passed:
            if candidate.objective > draft.objective - DRAFT_ERROR * draft.stake:
                return candidate
        elif candidate:
            checks = candidate.checks
    return Candidate(system, draft.path, draft.objective, checks, approximate=True)


def _exhausting(system: System, draft: Draft) -> Candidate | None:
    """The path that keeps to the first bounds throughout, if the draft lets a state vanish.

    A state that falls by many factors of e within a cell is more than any draft can follow.
    """
    eq, path = system.equations, draft.path
    if not (path.values[-1, -1, eq.X][system.logged] < -15).any():
        return None
    lower, upper = bounds_over_time(system)
    high = path.values[0, 0, eq.U] - lower[0] > system.scales.controls
    controls = np.where(high, upper[0], lower[0])
    mode = (*np.where(high, Setting.UPPER, Setting.LOWER).tolist(), *[0] * eq.ng)
    edges = np.union1d(system.edges, system.latest * np.geomspace(1e-9, 0.99, 150))
    guide = simulated(system, blank(system, edges, DEGREE), controls, 1e7)
    plan = read_plan(system, replace(guide, modes=np.tile(mode, (len(guide), 1))))
    return follow(system, plan, guide) if np.isfinite(controls).all() else None


def _parts(system: System, path: Path, level: int) -> Indices:
    """Finer cells around each change of arc and leap of a control, and where states move fast."""
    eq = system.equations
    controls = path.values[:, 0, eq.U]
    reach = np.maximum(np.abs(controls[1:]) + np.abs(controls[:-1]), system.scales.controls)
    leaps = (np.abs(np.diff(controls, axis=0)) > 0.1 * reach).any(axis=1)
    changes = leaps | np.diff(path.modes, axis=0).any(axis=1) | (np.diff(path.pieces) != 0)
    near = np.convolve(np.concatenate([[1], changes, [1]]), np.ones(4))[2:-2] > 0
    states = path.values[..., eq.X] / system.scales.states
    rough = np.abs(path.basis.tail @ states).max(axis=(1, 2)) > 1e-2
    leap = np.abs(states[:, -1] - states[:, 0]).max(axis=1)
    return np.asarray(
        np.maximum(np.where(near | rough, 3, 1 + level % 2), np.minimum(2 * leap, 12)), int
    )
