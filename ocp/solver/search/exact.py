"""From a plan to a checked path: solve, refine the mesh, correct the plan, and solve again."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

from ocp.solver.indirect.iterate import Course, parts_needed
from ocp.solver.indirect.arcs import NoSuchArc
from ocp.solver.indirect.newton import Outcome, newton
from ocp.solver.structure.entry_exit import padded
from ocp.solver.model.structure import Plan
from ocp.solver.structure.dropping import without_empty_phases, without_slivers
from ocp.solver.indirect.warm_start import seed
from ocp.solver.checks.candidate import Candidate, examine
from ocp.solver.checks.residuals import Evidence
from ocp.solver.model.path import Path
from ocp.solver.model.scaling import gauge
from ocp.solver.model.system import System
from ocp.solver.structure.inserting import blocked, repaired

MAX_REPAIRS = 14
MAX_TRIES = 3  # of one sequence of arcs, each time with other switch times to start from
MAX_REFINEMENTS = 30
MAX_ENTRIES = 4e7  # in the elements' Newton matrices together, which set the time of a step


@dataclass
class Budget:
    """The Newton work that repairs may still spend. It is counted, not timed, so results repeat."""

    left: float

    @staticmethod
    def of(path: Path) -> "Budget":
        return Budget(100_000 + 300 * len(path))


def follow(system: System, plan: Plan, guide: Path, budget: Budget) -> Candidate | None:
    """The last path that the plan and its repairs led to, or None if they led to none."""
    tries, candidate = Counter[object](), None
    most = 5 * len(plan.phases) + 10 + 2 * len(guide)  # past this, repairs are breeding arcs
    with suppress(NoSuchArc):
        for _ in range(MAX_REPAIRS + system.equations.nu):
            plan = padded(system, plan, guide)
            tries[plan.shape] += 1
            if tries[plan.shape] > MAX_TRIES or len(plan.phases) > most or budget.left < 0:
                break
            start = seed(system, plan, guide)
            outcome = resolve(system, start)
            budget.left -= outcome.work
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
                guide = candidate.path
                plan = padded(system, repaired(outcome.course, evidence, boldness), guide)
                if plan.shape == outcome.course.plan.shape:
                    break
    return candidate


def _salvaged(system: System, start: Course, last: Course) -> Plan | None:
    """Another plan, from what a failed run of Newton's method started from or came to."""
    plan = padded(system, blocked(start.timed_plan, Evidence(system, start.path)), start.path)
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
    outcome, work = Outcome(course, False), 0
    entries = course.values[0, :, system.equations.Y].size ** 2
    most = min(MAX_ENTRIES / entries, 300 + 30 * len(course.owners))
    for _ in range(MAX_REFINEMENTS):
        if len(course.owners) > most:
            break
        outcome = newton(system, course)
        course, work = outcome.course, work + outcome.work
        if not outcome.converged or (course.lengths <= 0).any():
            break
        parts = parts_needed(system, course, outcome.sizes or gauge(system, course.path))
        if (parts == 1).all():
            break
        course = course.split(parts)
    return replace(outcome, work=work)
