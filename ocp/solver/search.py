"""The whole solve over a finite horizon: drafts from distinct starts, each made exact."""

from collections.abc import Iterator

import numpy as np

from ocp.core.errors import Failed, Infeasible
from ocp.solver.draft import Draft, NoDraft, solve_mesh
from ocp.solver.exact import Candidate, follow
from ocp.solver.failure import failure, unsolved
from ocp.solver.feasibility import broken_at_start, conflict
from ocp.solver.mesh import first_edges, guesses, split
from ocp.solver.path import Indices, Path
from ocp.solver.restricted import converge
from ocp.solver.scaling import with_scales_of
from ocp.solver.structure import read_plan
from ocp.solver.system import System

DEGREE = 3
MAX_ROUNDS = 5
DISTINCT = 0.02  # paths whose states never differ by this much are one optimum
DRAFT_ERROR = 2e-3  # how much a draft may overstate its value, as a share of the stakes


def local_optima(system: System) -> list[Candidate]:
    """The checked optima that the starts lead to, best first. Raises if the best is not checked."""
    if reason := broken_at_start(system):
        raise Infeasible(reason)
    found: list[Candidate] = []
    for rank, (scaled, draft) in enumerate(_drafts(system)):
        hopeless = bool(found) and draft.objective < found[0].objective - DRAFT_ERROR * draft.stake
        try:
            candidate = _finish(scaled, draft, 2 if hopeless else MAX_ROUNDS)
        except Failed:
            if not rank:
                raise
            continue
        if not candidate.passed and not found:
            reason = conflict(system)
            raise Infeasible(reason) if reason else failure(candidate)
        if candidate.passed and not any(alike(system, candidate.path, c.path) for c in found):
            found = sorted([*found, candidate], key=lambda c: -c.objective)
    return found


def alike(system: System, one: Path, other: Path) -> bool:
    X = system.equations.X
    gaps = one.values[:, -1, X] - other.at(one.edges[1:] * other.end / one.end)[:, X]
    return bool(np.abs(gaps / system.scales.states).max() < DISTINCT > abs(one.end / other.end - 1))


def _drafts(system: System) -> list[tuple[System, Draft]]:
    """The distinct drafts, best first, each with the scales that it shows."""
    drafts: list[tuple[System, Draft]] = []
    errors = []
    for attempt in _attempts(system):
        if isinstance(attempt, NoDraft):
            errors.append(attempt)
        elif not any(alike(attempt[0], attempt[1].path, d.path) for _, d in drafts):
            drafts.append(attempt)
        if drafts and system.problem.unimodal:
            break
    if not drafts:
        raise unsolved(system, errors)
    return sorted(drafts, key=lambda pair: -pair[1].objective)


def _attempts(system: System) -> Iterator[tuple[System, Draft] | NoDraft]:
    """A draft from each start; and if none comes, the same on finer meshes, if there is any hope."""
    edges, solved = first_edges(system), False
    for level in range(3):
        for guess in guesses(system, edges, DEGREE):
            try:
                yield _rescaled(system, split(guess, np.full(len(guess), 3**level)))
                solved = True
            except NoDraft as error:
                yield error
                if error.status in ("Diverging_Iterates", "Mesh_Too_Large") and not solved:
                    return
        if solved:
            return
        if not level and (reason := conflict(system)):
            raise Infeasible(reason)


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
        # Newton's method can wander to a worse stationary path; the draft would then beat it.
        if candidate and candidate.passed:
            if candidate.objective > draft.objective - DRAFT_ERROR * draft.stake:
                return candidate
        elif candidate:
            checks = candidate.checks
    return Candidate(system, draft.path, draft.objective, checks, approximate=True)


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
    return np.asarray(np.where(near | rough, 3, 1 + level % 2))
