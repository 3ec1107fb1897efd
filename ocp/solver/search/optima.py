"""The search among local optima: the best must be checked, and the others are reported."""

import numpy as np

from ocp.core.errors import Infeasible
from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.solve import Draft
from ocp.solver.direct.feasibility import blame, broken_at_start, impossible
from ocp.solver.model.path import Path
from ocp.solver.model.system import System
from ocp.solver.search.failure import failure
from ocp.solver.search.finish import finish, refined, roughness
from ocp.solver.search.starts import alike, distinct_drafts

MAX_ROUNDS = 5
UNRESOLVED = 0.1
OUTCLASSED = 0.05  # a draft that is behind by this share of the stakes cannot come first


def local_optima(systems: list[System]) -> list[Candidate]:
    """The checked optima that the starts lead to, best first. Raises if the best is not checked.

    The systems are one problem, with its free end confined to successive ranges.
    """
    if reason := broken_at_start(systems[0]):
        raise Infeasible(reason)
    first, *others = distinct_drafts(systems)
    found = [finish(first, MAX_ROUNDS)]
    if not found[0].passed:
        barren = len(systems) == 1 and impossible(first.system, first.system.problem)
        raise Infeasible(blame(first.system)) if barren else failure(found[0])
    for draft in others:
        if rival := _rival(systems, draft, found):
            found = _ranked([*found, rival], first.stake)
    distinct = found[:1]
    for candidate in found[1:]:
        if _is_new(systems, candidate.system, candidate.path, distinct):
            distinct.append(candidate)
    return distinct


def _ranked(found: list[Candidate], stake: float) -> list[Candidate]:
    """Best first. Of those that only rounding parts from the best, the simplest leads."""
    tied = max(candidate.objective for candidate in found) - 1e-13 * stake

    def rank(candidate: Candidate) -> tuple[float, int]:
        changes = np.count_nonzero(np.diff(candidate.path.modes, axis=0))
        return -min(candidate.objective, tied), int(changes)

    return sorted(found, key=rank)


def _rival(systems: list[System], draft: Draft, found: list[Candidate]) -> Candidate | None:
    """What another draft comes to, if that is checked. Raises if it is better but is not."""
    best, rounds = found[0].objective, MAX_ROUNDS
    if _outclassed(draft, best):
        # Many such optima exist only on a mesh that is too coarse for their states.
        finer = _is_new(systems, draft.system, draft.path, found) and refined(draft, True)
        if not finer or not _is_new(systems, finer.system, finer.path, found):
            return None
        draft = finer
        if _outclassed(draft, best):
            if roughness(draft).max() > UNRESOLVED:
                return None
            rounds = 1
    candidate = finish(draft, rounds)
    if not candidate.passed and candidate.objective > best + 1e-6 * draft.stake:
        raise failure(candidate)
    return candidate if candidate.passed else None


def _outclassed(draft: Draft, best: float) -> bool:
    return draft.objective < best - min(OUTCLASSED * draft.stake, 0.4 * abs(best))


def _is_new(systems: list[System], system: System, path: Path, known: list[Candidate]) -> bool:
    """Whether the path is unlike the known ones, and not just stopped by its range of ends."""
    confined = any(abs(path.end - other.latest) < 1e-5 * path.end for other in systems[:-1])
    return not confined and not any(alike(system, path, other.path) for other in known)
