"""Drafts from distinct starts, or the reason why there is none."""

from dataclasses import replace

import numpy as np

from ocp.core.errors import Infeasible
from ocp.solver.direct.draft import Draft, NoDraft, solve_mesh
from ocp.solver.direct.feasibility import blame, impossible
from ocp.solver.direct.mesh import first_edges, guesses, split
from ocp.solver.model.path import Path
from ocp.solver.model.scaling import with_scales_of
from ocp.solver.model.system import System
from ocp.solver.search.failure import unsolved

HOPELESS = ("Diverging_Iterates", "Mesh_Too_Large", "Bounds_Cross")  # no other start or mesh helps
DISTINCT = 0.02  # paths that never differ by this much are one optimum


def alike(system: System, one: Path, other: Path) -> bool:
    X, stretch = system.equations.X, other.end / one.end
    gaps = one.values[:, -1, X] - other.at(one.edges[1:] * stretch)[:, X]
    return bool(max(np.abs(gaps / system.scales.states).max(), abs(stretch - 1)) < DISTINCT)


def distinct_drafts(systems: list[System]) -> list[Draft]:
    """The drafts of all the systems, best first."""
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
    return sorted(drafts, key=lambda draft: -draft.objective)


def _from_each_start(system: System, fineness: int) -> tuple[list[Draft], list[NoDraft]]:
    drafts: list[Draft] = []
    errors: list[NoDraft] = []
    for guess in guesses(system, first_edges(system)):
        try:
            draft = _well_scaled(system, split(guess, np.full(len(guess), fineness)))
        except NoDraft as error:
            errors.append(error)
            if not drafts and (error.status in HOPELESS or (fineness > 1 and len(errors) > 1)):
                break
            continue
        if not any(alike(draft.system, draft.path, other.path) for other in drafts):
            drafts.append(draft)
        if system.problem.unimodal:
            break
    return drafts, errors


def _well_scaled(system: System, guess: Path) -> Draft:
    """Solve, and again if the scales prove to have been far off."""
    for _ in range(3):
        draft = solve_mesh(system, guess)
        before, system = system.scales.both, with_scales_of(system, draft.path)
        if np.abs(np.log10(system.scales.both / before)).max() < 1.5:
            break
        guess = draft.path
    return replace(draft, system=system)
