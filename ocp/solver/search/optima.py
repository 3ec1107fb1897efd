"""The search among local optima: the best must be checked, and the others are reported."""

from ocp.core.errors import Infeasible
from ocp.core.outcome import Scope
from ocp.solver.bellman.forward import Plan
from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.feasibility import broken_at_start, cornered, impossible, infeasible_reason
from ocp.solver.direct.solve import DirectSolution
from ocp.solver.model.path import Path, runs
from ocp.solver.model.system import System
from ocp.solver.search.failure import failure
from ocp.solver.search.finish import finish
from ocp.solver.search.starts import alike, distinct_solutions, from_plan
from ocp.solver.settings import FAR_BEHIND


def local_optima(systems: list[System], plan: Plan | None = None) -> list[Candidate]:
    """The checked optima that the starts lead to, best first. Raises if the best is not checked.

    The systems are one problem, with its free end confined to successive ranges. A `plan` is the
    only start.
    """
    if reason := broken_at_start(systems[0]) or cornered(systems[0]):
        raise Infeasible(reason).within(Scope("global", "It holds whatever the controls do."))
    first, *others = [from_plan(systems[-1], plan)] if plan else distinct_solutions(systems)
    found = [finish(first)]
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
    best = found[0].objective

    def is_new(solution: DirectSolution | Candidate) -> bool:
        return _is_new(systems, solution.system, solution.path, found)

    behind = direct.objective < best - min(FAR_BEHIND * direct.objective_scale, 0.4 * abs(best))
    if behind and not is_new(direct):
        return None
    # Many optima exist only on a coarse mesh. One that is far behind is not worth a finer one.
    candidate = finish(direct, lambda finer: not behind and is_new(finer))
    if candidate.passed:
        return candidate
    if candidate.objective > best + 1e-6 * direct.objective_scale and is_new(candidate):
        raise failure(candidate)
    return None


def _is_new(systems: list[System], system: System, path: Path, known: list[Candidate]) -> bool:
    """Whether the path is unlike the known ones, and not just stopped by its range of ends."""
    confined = any(abs(path.end - other.latest) < 1e-5 * path.end for other in systems[:-1])
    return not confined and not any(alike(system, path, other.path) for other in known)
