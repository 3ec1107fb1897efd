"""Finding which condition cannot be met, when no path is found.

The elastic program minimises r ≥ 0 subject to the dynamics, g + r ≥ 0, and the terminal conditions
loosened by r (Gill, Murray and Saunders, 2005, SIAM Review 47). A path is admissible if r = 0.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ocp.core.expression import Array
from ocp.core.words import number, worded
from ocp.solver.direct.mesh import blank, first_edges, guesses, split
from ocp.solver.direct.transcription import InitialCondition, Transcription
from ocp.solver.model.path import Path
from ocp.solver.model.scaling import local_scales
from ocp.solver.model.system import System, prepare
from ocp.solver.problem import Problem
from ocp.solver.settings import FEASIBLE, GROSS_VIOLATION, MAX_UNKNOWNS, RESOLVED_RATE


def broken_at_start(system: System) -> str | None:
    """The reason, if the initial state itself breaks a constraint."""
    eq = system.equations
    if not eq.ng or system.free_start:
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
    return None


def cornered(system: System) -> str | None:
    """The reason, if a control's step or ramp leaves it no value within its bounds."""
    if not system.problem.restricted:
        return None
    path = blank(system, system.edges, 16)
    probe, binding = system.probe(path), path.times.ravel() <= system.earliest
    for k, control in enumerate(system.problem.controls):
        if control.step is None and control.ramp is None:
            continue
        # A stepped control can have moved as far as its ramp allows by the end of the step.
        clock = path.times
        if control.step:
            clock = control.step * (1 + path.steps(control.step))[:, None] + 0 * clock
        first = (-np.inf, np.inf) if control.initial is None else (control.initial,) * 2
        low, high = (
            np.append(start, probe[name][..., k].ravel()[binding])
            for name, start in zip(("lower", "upper"), first, strict=True)
        )
        if at := _first_conflict(np.append(0, clock.ravel()[binding]), low, high, control.ramp):
            date = f"{system.dates[0] + path.times.ravel()[at - 1]:.6g}"
            what = "ramp" if control.ramp is not None else "step"
            return (
                f"The {what} keeps {control.name} from meeting its bounds of {number(low[at])} to "
                f"{number(high[at])} at t = {date}. Allow a faster ramp or a shorter step, or "
                "let the bounds change more gradually."
            )
    return None


def _first_conflict(clock: Array, low: Array, high: Array, ramp: float | None) -> int:
    """The first index whose bounds cannot be reached from those before it, or 0."""
    least, most = low[0], high[0]
    for at in range(1, len(clock)):
        move = (ramp or np.inf) * (clock[at] - clock[at - 1]) if clock[at] > clock[at - 1] else 0
        least, most = max(least - move, low[at]), min(most + move, high[at])
        if least > most + 1e-9 * abs(most):
            return at
    return 0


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
    texts = [worded(s.name, *s.terminal) for s in problem.states]
    ends = " and ".join(filter(None, [*texts, *(c.text for c in problem.end_conditions)]))
    loosen = "Loosen it, or widen the bounds on the controls."
    for constraint in problem.constraints:
        alone = replace(problem, constraints=(constraint,), states=open_ended, end_conditions=())
        yield alone, f"the constraint {constraint.text}", loosen
    also = f" together with the terminal condition {ends}" if ends else ""
    longer = "Loosen one of them, or lengthen the horizon."
    if ends:
        advice = "Loosen it, lengthen the horizon, or let the controls move more freely."
        kind = "" if ends.startswith("total ") else "terminal condition "
        yield replace(problem, constraints=()), f"the {kind}{ends}", advice
        for constraint in problem.constraints:
            yield (
                replace(problem, constraints=(constraint,)),
                f"the constraint {constraint.text}{also}",
                longer,
            )
    together = " and ".join(constraint.text for constraint in problem.constraints)
    yield problem, f"the constraints {together} at once{also}", longer


def impossible(like: System, problem: Problem, starts: int = 3) -> bool:
    """Whether the least violation stays above zero from every start, however fine the mesh."""
    system = replace(prepare(problem, like), scales=like.scales).smoothed(like.smoothing)
    if not (problem.constraints or problem.end_conditions) and np.isinf(system.terminal).all():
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
