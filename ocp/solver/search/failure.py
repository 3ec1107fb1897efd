"""Saying why a solve has no checked answer, and what to try."""

from ocp.core.errors import Failed, Unsettled
from ocp.core.words import number
from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.solve import NotConverged
from ocp.solver.model.system import System
from ocp.solver.search.unbounded import require_bounded
from ocp.solver.settings import MAX_UNKNOWNS
from ocp.solver.solution import Solution

STOPPED = {
    "Mesh_Too_Large": f"The problem needs more than {MAX_UNKNOWNS:,} unknowns. Shorten the "
    "horizon, or use data that change less often.",
    "Invalid_Number_Detected": "The equations are undefined (a logarithm, root or division) at "
    "every first guess. Check them at the initial state, and bound the controls away from such "
    "values.",
}
RUNAWAY = (
    "A state may run into a value where the equations are undefined, or the controls may have no "
    "effect near the first guesses. Bound the controls closely, or constrain the states."
)


def unsolved(system: System, errors: list[NotConverged]) -> Failed:
    """The failure when IPOPT gave no direct solution."""
    require_bounded(system, errors)
    status = errors[0].status
    kind = Failed if status == "Mesh_Too_Large" else Unsettled
    advice = f"{_may_grow(system)}{RUNAWAY}"
    return kind(STOPPED.get(status, f"IPOPT found no optimum from any start ({status}). {advice}"))


def _may_grow(system: System) -> str:
    growth = (
        "The objective is unbounded if the payoff can grow as fast as it is discounted: see "
        "whether it keeps rising as a finite horizon is lengthened. "
    )
    return growth if system.problem.stands_in else ""


def failure(candidate: Candidate) -> Failed:
    """The failure when a path was found but could not be shown to be optimal."""
    require_bounded(candidate.system)
    best = Solution(candidate)
    worth = f"The best path found is worth about {number(best.objective, 6)}."
    if candidate.cause:
        return Failed(f"{candidate.cause} {worth}", best)
    outcome = f"it {candidate.verdict}" if candidate.checks else "IPOPT did not solve a finer one"
    return Unsettled(
        f"A path was found on a mesh, but its arcs could not be made exact, and {outcome}. {worth} "
        f"{_may_grow(candidate.system)}"
        "Bound the controls, and keep the states from values where the equations are undefined "
        "or jump. Or give the controls a step, which leaves finitely many unknowns.",
        best,
    )
