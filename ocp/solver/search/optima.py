"""The search among local optima: the best must be checked, and the others are reported."""

from ocp.core.errors import Infeasible
from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.feasibility import broken_at_start, impossible, infeasible_reason
from ocp.solver.direct.solve import DirectSolution
from ocp.solver.model.path import Path, runs
from ocp.solver.model.system import System
from ocp.solver.search.failure import failure
from ocp.solver.search.finish import finish, refined, roughness
from ocp.solver.search.starts import alike, distinct_solutions
from ocp.solver.settings import FAR_BEHIND, MAX_MESHES, UNRESOLVED


def local_optima(systems: list[System]) -> list[Candidate]:
    """The checked optima that the starts lead to, best first. Raises if the best is not checked.

    The systems are one problem, with its free end confined to successive ranges.
    """
    if reason := broken_at_start(systems[0]):
        raise Infeasible(reason)
    first, *others = distinct_solutions(systems)
    found = [finish(first, MAX_MESHES)]
    if not found[0].passed:
        infeasible = len(systems) == 1 and impossible(first.system, first.system.problem)
        raise Infeasible(infeasible_reason(first.system)) if infeasible else failure(found[0])
    for direct in others:
        if rival := _rival(systems, direct, found):
            found = _ranked([*found, rival], first.objective_scale)
    distinct = found[:1]
    for candidate in found[1:]:
        if _is_new(systems, candidate.system, candidate.path, distinct):
            distinct.append(candidate)
    return distinct


def _ranked(found: list[Candidate], objective_scale: float) -> list[Candidate]:
    """Best first. Of those that only rounding parts from the best, the simplest leads."""
    tied = max(candidate.objective for candidate in found) - 1e-13 * objective_scale

    def rank(candidate: Candidate) -> tuple[float, int]:
        return -min(candidate.objective, tied), len(runs(candidate.path.modes))

    return sorted(found, key=rank)


def _rival(
    systems: list[System], direct: DirectSolution, found: list[Candidate]
) -> Candidate | None:
    """What another start comes to, if that is checked. Raises if it is better but is not."""
    best, rounds = found[0].objective, MAX_MESHES
    if _far_behind(direct, best):
        # Many such optima exist only on a mesh that is too coarse for their states.
        finer = _is_new(systems, direct.system, direct.path, found) and refined(direct, True)
        if not finer or not _is_new(systems, finer.system, finer.path, found):
            return None
        direct = finer
        if _far_behind(direct, best):
            if roughness(direct).max() > UNRESOLVED:
                return None
            rounds = 1
    candidate = finish(direct, rounds)
    if not candidate.passed and candidate.objective > best + 1e-6 * direct.objective_scale:
        raise failure(candidate)
    return candidate if candidate.passed else None


def _far_behind(direct: DirectSolution, best: float) -> bool:
    return direct.objective < best - min(FAR_BEHIND * direct.objective_scale, 0.4 * abs(best))


def _is_new(systems: list[System], system: System, path: Path, known: list[Candidate]) -> bool:
    """Whether the path is unlike the known ones, and not just stopped by its range of ends."""
    confined = any(abs(path.end - other.latest) < 1e-5 * path.end for other in systems[:-1])
    return not confined and not any(alike(system, path, other.path) for other in known)
