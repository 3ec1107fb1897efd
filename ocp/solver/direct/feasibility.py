"""Finding which condition cannot be met, when no path is found.

The elastic program minimises r ≥ 0 subject to the dynamics, g + r ≥ 0, and the terminal conditions
loosened by r (Gill, Murray and Saunders, 2005, SIAM Review 47). A path is admissible if r = 0.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ocp.core.words import number
from ocp.solver.direct.mesh import first_edges, guesses, split
from ocp.solver.direct.transcription import InitialCondition, Transcription
from ocp.solver.model.path import Path
from ocp.solver.model.scaling import local_scales
from ocp.solver.model.system import System, prepare
from ocp.solver.problem import Problem
from ocp.solver.settings import FEASIBLE, GROSS_VIOLATION, MAX_UNKNOWNS, RESOLVED_RATE


def broken_at_start(system: System) -> str | None:
    """The reason, if the initial state itself breaks a constraint, or a ramp cannot begin."""
    eq = system.equations
    if not eq.ng and not system.problem.restricted:
        return None
    start = next(guesses(system, np.array([0, 1e-12 * system.edges[1]]), 2))
    start.values[..., eq.X] = system.initial
    probe = system.probe(start)
    slack = probe["slack"][0, 0] / local_scales(system, start).slack[0]
    for j in np.flatnonzero((slack < -1e-10) & (eq.order > 0)):
        text = system.problem.constraints[j].text
        return (
            f"The constraint {text} is already broken at the start. Loosen it, or start elsewhere."
        )
    for control, low, high in zip(
        system.problem.controls, probe["lower"][0, 0], probe["upper"][0, 0], strict=True
    ):
        leap = (control.ramp or 0) * (control.step or 0)
        if (
            control.ramp is not None
            and control.initial is not None
            and not low - leap <= control.initial <= high + leap
        ):
            return (
                f"The ramp starts {control.name} at {number(control.initial)}, outside its bounds "
                f"of {number(low)} to {number(high)}. Change its initial value or its bounds."
            )
    return None


def infeasible_reason(system: System) -> str:
    """Why no path is admissible, by the smallest set of conditions that shows it."""
    subject, advice = next(
        words
        for part, *words in _subsets(system.problem)
        if part == system.problem or impossible(system, part, starts=2)
    )
    return f"No admissible path meets {subject}. {advice}"


def _subsets(problem: Problem) -> Iterator[tuple[Problem, str, str]]:
    open_ended = tuple(replace(s, terminal=(-math.inf, math.inf)) for s in problem.states)
    ends = " and ".join(filter(None, (_condition(s.name, *s.terminal) for s in problem.states)))
    loosen = "Loosen it, or widen the bounds on the controls."
    for constraint in problem.constraints:
        alone = replace(problem, constraints=(constraint,), states=open_ended)
        yield alone, f"the constraint {constraint.text}", loosen
    also = f" together with the terminal condition {ends}" if ends else ""
    longer = "Loosen one of them, or lengthen the horizon."
    if ends:
        advice = "Loosen it, lengthen the horizon, or let the controls move more freely."
        yield replace(problem, constraints=()), f"the terminal condition {ends}", advice
        for constraint in problem.constraints:
            yield (
                replace(problem, constraints=(constraint,)),
                f"the constraint {constraint.text}{also}",
                longer,
            )
    texts = " and ".join(constraint.text for constraint in problem.constraints)
    yield problem, f"the constraints {texts} at once{also}", longer


def _condition(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{name} = {number(lower, 6)}"
    sides = [(">=", lower), ("<=", upper)]
    return " and ".join(f"{name} {sign} {number(v, 6)}" for sign, v in sides if math.isfinite(v))


def impossible(like: System, problem: Problem, starts: int = 3) -> bool:
    """Whether the least violation stays above zero from every start, however fine the mesh."""
    system = replace(prepare(problem, like), scales=like.scales)
    if not problem.constraints and np.isinf(system.terminal).all():
        return False
    violated = False
    for guess in islice(guesses(system, first_edges(system)), starts):
        verdict = _stays_violated(system, guess)
        if verdict is False:
            return False
        violated |= bool(verdict)
    return violated


def _stays_violated(system: System, guess: Path) -> bool | None:
    """None if IPOPT could not tell."""
    previous = math.inf
    for _ in range(5):
        nlp = Transcription(system, guess, InitialCondition.of(system), elastic=True)
        if nlp.crossed:
            return None
        point = nlp.solve(1e-9)
        if not point.converged:
            return None
        if point.objective < FEASIBLE:
            return False
        # A mesh that cannot follow the dynamics, such as a resonance, shows nothing.
        path = nlp.path(point)
        pace = np.nan_to_num(path.widths * local_scales(system, path).rate)
        settled = point.objective > min(0.8 * previous, GROSS_VIOLATION)
        if settled and pace.max() < RESOLVED_RATE and not point.stalled:
            return True
        if guess.values.size > MAX_UNKNOWNS / 2:
            break
        parts = np.clip(np.ceil(1.5 * pace / RESOLVED_RATE), 1 if settled else 2, 16).astype(int)
        previous, guess = point.objective, split(path, parts)
    return None
