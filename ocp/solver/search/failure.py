"""Saying why a solve has no checked answer, and what to try."""

import numpy as np

from ocp.core.errors import Failed
from ocp.core.words import number
from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.solve import NotConverged
from ocp.solver.model.system import System
from ocp.solver.settings import MAX_UNKNOWNS
from ocp.solver.solution import Solution

STOPPED = {
    "Diverging_Iterates": "The objective seems to be unbounded: it kept improving as the path ran "
    "away. Bound the controls, or add a cost that rises with them.",
    "Mesh_Too_Large": f"The problem needs more than {MAX_UNKNOWNS:,} unknowns. Shorten the "
    "horizon, or use data that change less often.",
    "Invalid_Number_Detected": "The equations are undefined (a logarithm, root or division) at "
    "every first guess. Check them at the initial state, and bound the controls away from such "
    "values.",
    "Bounds_Cross": "Within one step or ramp, no value of a control keeps within its bounds. "
    "Shorten the step, or let the bounds change only where steps do.",
}
RUNAWAY = (
    "A state may run into a value where the equations are undefined, or the objective may have no "
    "limit. Bound the controls, or constrain the states."
)


def unsolved(system: System, errors: list[NotConverged]) -> Failed:
    """The failure when IPOPT gave no direct solution."""
    error = next((e for e in errors if e.status == "Diverging_Iterates"), errors[0])
    reason = STOPPED.get(error.status) or (
        f"IPOPT found no optimum from any start ({error.status}). {RUNAWAY}"
    )
    objective = system.objective(error.path)
    usable = error.status == "Diverging_Iterates" and np.isfinite(objective)
    best = Candidate(system, error.path, objective, (), approximate=True)
    return Failed(reason, Solution(best) if usable else None)


def failure(candidate: Candidate) -> Failed:
    """The failure when a path was found but could not be shown to be optimal."""
    best = Solution(candidate)
    worth = f"The best path found is worth about {number(best.objective, 6)}."
    if candidate.cause:
        return Failed(f"{candidate.cause} {worth}", best)
    outcome = f"it {candidate.verdict}" if candidate.checks else "IPOPT did not solve a finer one"
    return Failed(
        f"A path was found on a mesh, but its arcs could not be made exact, and {outcome}. {worth} "
        "Bound the controls, and keep the states from values where the equations are undefined "
        "or jump. Or give the controls a step, which leaves finitely many unknowns.",
        best,
    )
