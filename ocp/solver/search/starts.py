"""Drafts from distinct starts, or the reason why there is none."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from ocp.core.errors import Infeasible
from ocp.core.expression import Array
from ocp.solver.direct.solve import MAX_UNKNOWNS, Draft, NoDraft, solve_mesh
from ocp.solver.direct.feasibility import blame, impossible
from ocp.solver.direct.mesh import balanced, first_edges, guesses, simulated, split
from ocp.solver.direct.transcription import Opening, Transcription
from ocp.solver.model.path import Indices, Path, join
from ocp.solver.model.scaling import gauge, travel, with_scales_of
from ocp.solver.model.system import System
from ocp.solver.search.endings import end_spans
from ocp.solver.search.failure import unsolved

HOPELESS = ("Diverging_Iterates", "Mesh_Too_Large", "Bounds_Cross")  # no other start or mesh helps
SPANS = 4  # at least this many parts of a free end's range are each searched
MAX_PEAKS = 4
PATIENCE = 12  # the time constants for which a start keeps to its controls, at most
TRAVEL = 0.7  # how far a start may move on one cell, in typical sizes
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
        if not own or any(_outruns(system, error, own) for error in errors):
            raise unsolved(system, errors)
        drafts += own + _other_ends(system, own, max(SPANS // len(systems), 1))
    if barren and not drafts:
        raise Infeasible(blame(barren))
    return sorted(drafts, key=lambda draft: -draft.objective)


def _outruns(system: System, error: NoDraft, drafts: list[Draft]) -> bool:
    """Whether a start ran away, along admissible paths, to values far above every draft's."""
    beyond = max(draft.objective + 1e3 * draft.stake for draft in drafts)
    ran_away = error.status == "Diverging_Iterates" and error.admissible
    return ran_away and system.objective(error.path) > beyond


def _other_ends(system: System, known: list[Draft], parts: int) -> list[Draft]:
    """Drafts with a free end confined to each of many spans, since each season has its optimum."""
    if not system.free_end:
        return []
    found: list[Draft] = []
    for span in end_spans(system, parts):
        for guess in islice(guesses(span, first_edges(span)), 3):
            with suppress(NoDraft):
                found.append(_well_scaled(span, guess))
                break
    peaks = [
        replace(draft, system=replace(system, scales=draft.system.scales))
        for i, draft in enumerate(found)
        if all(draft.objective >= other.objective for other in found[max(i - 1, 0) : i + 2])
    ]
    distinct = list(known)
    for draft in sorted(peaks, key=lambda draft: -draft.objective)[:MAX_PEAKS]:
        if not any(alike(draft.system, draft.path, other.path) for other in distinct):
            distinct.append(draft)
    return distinct[len(known) :]


def _from_each_start(system: System, fineness: int) -> tuple[list[Draft], list[NoDraft]]:
    drafts: list[Draft] = []
    errors: list[NoDraft] = []
    for guess in guesses(system, first_edges(system), run=_committed):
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


def _committed(system: System, mesh: Path, controls: Array) -> Path:
    """A start that keeps to these controls until the states have moved, and is then optimal.

    From a start that earns nothing, such as waiting for ever, IPOPT's first step can leave the
    basin that the waiting was meant to reach.
    """
    rough = simulated(system, mesh, controls)
    guess = simulated(system, split(mesh, balanced(mesh, _parts(system, rough))), controls)
    moved = np.cumsum(travel(system, guess))
    longest = min(0.7 * guess.end, PATIENCE / system.scales.rate)
    done = (moved > 0.75 * moved[-1]) | (guess.edges[1:] > longest)
    cut = min(int(done.argmax()) + 1, len(guess) - 1)
    if moved[-1] < 1 or guess.values.size / 2 > MAX_UNKNOWNS:
        return guess
    rest = Transcription(system, guess[cut:], Opening.after(system, guess[:cut]))
    if not rest.crossed and (point := rest.solve(1e-6)).converged:
        return join([guess[:cut], rest.path(point)])
    return guess


def _parts(system: System, path: Path) -> Indices:
    """Parts for the cells on which the states move far, or settle quickly."""
    moved, pace = travel(system, path), path.widths * gauge(system, path).rate
    wanted = np.fmax(
        np.minimum(moved / TRAVEL, 4), np.minimum(pace / 2, 10 * np.minimum(moved, 0.8))
    )
    return np.asarray(np.ceil(np.maximum(wanted, 1)), int)


def _well_scaled(system: System, guess: Path) -> Draft:
    """Solve, and again if the scales prove to have been far off."""
    for _ in range(3):
        draft = solve_mesh(system, guess)
        before, system = system.scales.both, with_scales_of(system, draft.path)
        if np.abs(np.log10(system.scales.both / before)).max() < 1.5:
            break
        guess = draft.path
    return replace(draft, system=system)
