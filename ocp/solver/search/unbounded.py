"""Recognising an objective that has no limit.

Each control that lacks a bound is given one, which is then widened tenfold, again and again. If
the objective has a limit the gains soon shrink, by about the same factor. If it grows as the
logarithm of the bound or faster, they do not. An endless horizon is likewise cut ever later.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ocp.core.errors import Failed, NoAnswer
from ocp.core.expression import Number, evaluate
from ocp.solver.checks.candidate import Candidate
from ocp.solver.direct.mesh import first_edges, guesses
from ocp.solver.direct.solve import DirectSolution, NotConverged, solve_mesh
from ocp.solver.model.scaling import with_first_scales, with_scales_of
from ocp.solver.model.system import Scales, System, prepare
from ocp.solver.problem import Problem
from ocp.solver.solution import Solution

WIDENINGS = (1e1, 1e2, 1e3, 1e4, 1e5)  # of a control's typical size
LENGTHS = (2, 3, 4, 5)  # of a horizon, in units of 1 ÷ the discount rate


def require_bounded(system: System, errors: Sequence[NotConverged] = ()) -> None:
    """Raises `Failed` if the objective is unbounded. `errors` are IPOPT's on the system."""
    for error in errors:
        if error.status == "Diverging_Iterates" and error.admissible:
            raise _unbounded(system, DirectSolution(system, error.path, np.nan, 1.0, 0.0))
    if all(control.lower and control.upper for control in system.problem.controls):
        return
    first, found = with_first_scales(prepare(system.problem)), list[DirectSolution]()
    for widening in WIDENINGS:
        try:
            found.append(_within(first, widening, found[-1] if found else None))
        except NotConverged:
            return
        gains = np.diff([direct.objective for direct in found])
        if (gains < 1e-3 * found[0].objective_scale).any() or (gains[1:] < 0.7 * gains[:-1]).any():
            return
    raise _unbounded(system, found[-1])


def require_fading(problem: Problem, solve: Callable[[Problem], Solution]) -> None:
    """Raises `Failed` if each further stretch of time adds no less than the one before."""
    discount = float(evaluate(problem.discount, problem.parameters))
    try:
        values = [solve(problem.lasting(length / discount)).objective for length in LENGTHS]
    except NoAnswer:
        return
    gains = problem.sign * np.diff(values)
    if gains[0] > 1e-3 * abs(values[0]) and (gains[1:] > (1 - 1e-6) * gains[:-1]).all():
        raise Failed(
            "The objective is unbounded: the payoff can grow as fast as it is discounted, so no "
            "path is best. Raise the discount rate, limit the growth, or give a finite horizon."
        )


def _within(first: System, widening: float, last: DirectSolution | None) -> DirectSolution:
    reach = (widening * first.scales.controls).tolist()
    controls = (
        replace(control, lower=control.lower or Number(-far), upper=control.upper or Number(far))
        for control, far in zip(first.problem.controls, reach, strict=True)
    )
    system = prepare(
        replace(first.problem, controls=tuple(controls)), last.system if last else None
    )
    system = replace(system, scales=first.scales).smoothed(first.smoothing)
    if last is None:
        return solve_mesh(system, next(guesses(system, first_edges(system))), 1e-8)
    states = with_scales_of(system, last.path).scales.states
    used = np.abs(last.path.values[..., system.equations.U]).max(axis=(0, 1))
    scales = Scales(states, np.maximum(used, first.scales.controls), first.scales.rate)
    return solve_mesh(replace(system, scales=scales), last.path, 1e-8)


def _unbounded(system: System, direct: DirectSolution) -> Failed:
    objective = direct.system.objective(direct.path)
    best = Candidate(direct.system, direct.path, objective, (), approximate=True)
    stated = system.problem.original
    states = ", ".join(f"{state.symbol} >= 0" for state in stated.states[:2])
    ranges = {f"initial.{s.name}": s.initial_range for s in stated.states if s.initial_range}
    ranges |= {f"choose.{c.name}": (c.lower, c.upper) for c in stated.choices}
    cures = [f"Give {key} a min and a max." for key, ends in ranges.items() if np.isinf(ends).any()]
    cure = f"Bound the controls, give them a rising cost, or add a constraint such as {states}."
    return Failed(
        "The objective is unbounded: it keeps improving as the path runs away, so no path is best. "
        + " ".join(cures or [cure]),
        Solution(best) if np.isfinite(objective) else None,
    )
