"""From a plan to a checked path: solve, refine the mesh, correct the plan, and solve again."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ocp.core.outcome import Check
from ocp.solver.checks import admissibility, optimality
from ocp.solver.course import Course, parts_needed
from ocp.solver.evidence import Evidence
from ocp.solver.modes import NoSuchArc
from ocp.solver.newton import Outcome, newton
from ocp.solver.pads import padded
from ocp.solver.path import Path, Setting
from ocp.solver.plan import Plan
from ocp.solver.pruning import without_empty_phases, without_slivers
from ocp.solver.repair import blocked, repaired
from ocp.solver.scaling import gauge
from ocp.solver.seed import seed
from ocp.solver.system import System

MAX_REPAIRS = 14
MAX_TRIES = 3  # of one sequence of arcs, each time with other switch times to start from
MAX_REFINEMENTS = 30
MAX_ENTRIES = 4e7  # in the elements' Newton matrices together: 320 MB


@dataclass(frozen=True)
class Candidate:
    """A path with its checks. `course` is there if it can start a neighbour's solve."""

    system: System
    path: Path
    objective: float
    checks: tuple[Check, ...]
    course: Course | None = None
    approximate: bool = False

    @property
    def passed(self) -> bool:
        return bool(self.checks) and all(check.passed for check in self.checks)


def follow(system: System, plan: Plan, guide: Path) -> Candidate | None:
    """The last path that the plan and its repairs led to, or None if they led to none."""
    tries, candidate = Counter[object](), None
    with suppress(NoSuchArc):
        for _ in range(MAX_REPAIRS + system.equations.nu):
            plan = padded(system, plan, guide)
            tries[plan.shape] += 1
            if tries[plan.shape] > MAX_TRIES:
                break
            start = seed(system, plan, guide)
            outcome = resolve(system, start)
            if not outcome.converged and (other := _salvaged(system, start, outcome.course)):
                plan = other
            elif not outcome.converged:
                break
            elif shorter := without_empty_phases(system, outcome.course):
                plan = shorter
            else:
                candidate, evidence = examine(system, outcome.course)
                if candidate.passed:
                    return _simplest(candidate, outcome.course)
                boldness = 3.0 ** (tries[plan.shape] - 1)
                plan, guide = repaired(outcome.course, evidence, boldness), candidate.path
                if plan.shape == outcome.course.plan.shape:
                    break
    return candidate


def _salvaged(system: System, start: Course, last: Course) -> Plan | None:
    """Another plan, from what a failed run of Newton's method started from or came to."""
    plan = blocked(start.timed_plan, Evidence(system, start.path))
    return plan if plan.shape != start.plan.shape else without_empty_phases(system, last)


def _simplest(candidate: Candidate, course: Course) -> Candidate:
    """The candidate without slivers, if the path passes its checks without them."""
    system = candidate.system
    for plan in without_slivers(system, course):
        outcome = resolve(system, seed(system, plan, candidate.path))
        if outcome.converged and not without_empty_phases(system, outcome.course):
            simpler, _ = examine(system, outcome.course)
            if simpler.passed:
                return _simplest(simpler, outcome.course)
    return candidate


def resolve(system: System, course: Course) -> Outcome:
    """Newton's method, on finer meshes until the error estimate is met."""
    outcome = Outcome(course, False)
    for _ in range(MAX_REFINEMENTS):
        if course.values[..., system.equations.Y].size ** 2 / len(course.owners) > MAX_ENTRIES:
            break
        outcome = newton(system, course)
        course = outcome.course
        if not outcome.converged or (course.lengths <= 0).any():
            break
        parts = parts_needed(system, course, gauge(system, course.path, system.probe(course.path)))
        if (parts == 1).all():
            break
        course = course.split(parts)
    return outcome


def examine(system: System, course: Course) -> tuple[Candidate, Evidence]:
    path = on_bounds(system, course.path)
    objective, evidence = system.objective(path), Evidence(system, path)
    checks = (*admissibility(evidence, objective), *optimality(evidence))
    return Candidate(system, path, objective, checks, course), evidence


def on_bounds(system: System, path: Path) -> Path:
    """The path with each control that is on a bound exactly on it, not a rounding error off."""
    eq, probe, values = system.equations, system.probe(path), path.values.copy()
    settings = path.modes[:, None, : eq.nu]
    values[..., eq.U] = np.select(
        [settings == Setting.LOWER, settings == Setting.UPPER],
        [probe["lower"], probe["upper"]],
        values[..., eq.U],
    )
    return replace(path, values=values)
