"""Saying why a solve has no checked answer, and what to try."""

import numpy as np

from ocp.core.calculus import kink
from ocp.core.errors import Failed
from ocp.core.expression import names, walk
from ocp.core.words import number
from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.solve import NotConverged
from ocp.solver.indirect.arcs import NoSuchArc, arc_equations
from ocp.solver.model.scaling import local_scales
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
KINK = (
    "The optimum may rest on a kink of abs, min, max or clip. Write it as a constraint, or smooth "
    "it: min(a, b) is near (a + b - sqrt((a - b)^2 + w^2))/2, with w about 1% of a."
)
RUNAWAY = (
    "The objective may be unbounded, or a state may run into a value where the equations are "
    "undefined. Bound the controls, or constrain the states."
)
TIES = (
    "The optimum may not be unique, or an arc may be on the point of vanishing. Change a number "
    "slightly, or give the controls a step."
)
PULSES = (
    "If a control has increasing returns, ever faster pulses are best: give it a step. Otherwise "
    "bound it, keep the states away from where the equations are undefined, or change a number "
    "slightly."
)


def unsolved(system: System, errors: list[NotConverged]) -> Failed:
    """The failure when IPOPT gave no direct solution."""
    error = next((e for e in errors if e.status == "Diverging_Iterates"), errors[0])
    reason = STOPPED.get(error.status) or (
        f"IPOPT found no optimum from any start ({error.status}). {_advice(system, RUNAWAY)}"
    )
    objective = system.objective(error.path)
    usable = error.status == "Diverging_Iterates" and np.isfinite(objective)
    best = Candidate(system, error.path, objective, (), approximate=True)
    return Failed(reason, Solution(best) if usable else None)


def failure(candidate: Candidate) -> Failed:
    """The failure when a path was found but could not be shown to be optimal."""
    best = Solution(candidate)
    worth = f"The best path found is worth about {number(best.objective, 6)}."
    if name := _chattering(candidate):
        return Failed(
            f"The optimal {name} seems to switch endlessly, so no list of arcs is exact. {worth} "
            f"Give {name} a step, or a small cost in its square.",
            best,
        )
    cause = candidate.verdict if candidate.checks else "could not be made exact"
    advice = _advice(
        candidate.system, PULSES if not candidate.system.equations.linear.all() else TIES
    )
    return Failed(f"A path was found on a mesh, but its arcs {cause}. {worth} {advice}", best)


def _advice(system: System, otherwise: str) -> str:
    problem = system.problem
    symbols = {part.symbol for parts in (problem.states, problem.controls) for part in parts}
    tests = (kink(node) for expr in (*problem.expressions, problem.final) for node in walk(expr))
    return KINK if any(test and names(test) & symbols for test in tests) else otherwise


def _chattering(candidate: Candidate) -> str | None:
    """A control that meets a singular arc of even order, which no finite switching can join."""
    system, path = candidate.system, candidate.path
    if system.problem.restricted:
        return None
    points, sizes = system.nodes(path), local_scales(system, path).values
    for mode, e in {mode: e for e, mode in enumerate(path.modes)}.items():
        try:
            sources = arc_equations(system.equations, mode, points[e, 1], sizes[e]).sources
        except NoSuchArc:
            continue
        for k in mode.singular(system.equations):
            if sources.count(k) == 4:
                return str(system.problem.controls[k].name)
    return None
