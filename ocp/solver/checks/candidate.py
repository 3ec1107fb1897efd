"""A path with its checks."""

from dataclasses import dataclass, replace

import numpy as np

from ocp.core.outcome import Check
from ocp.solver.indirect.iterate import Course
from ocp.solver.checks.conditions import LIMIT, admissibility, optimality
from ocp.solver.checks.residuals import Evidence
from ocp.solver.model.path import Path, Setting
from ocp.solver.model.system import System


@dataclass(frozen=True)
class Candidate:
    """`course` is there if it can start a neighbour's solve."""

    system: System
    path: Path
    objective: float
    checks: tuple[Check, ...]
    course: Course | None = None
    approximate: bool = False

    @property
    def passed(self) -> bool:
        return bool(self.checks) and all(check.passed for check in self.checks)


def examine(system: System, course: Course) -> tuple[Candidate, Evidence]:
    path = on_bounds(system, course.path)
    objective, evidence = system.objective(path), Evidence(system, path)
    checks = (*admissibility(evidence, objective), *optimality(evidence))
    return Candidate(system, _riding(evidence, course), objective, checks, course), evidence


def _riding(evidence: Evidence, course: Course) -> Path:
    """The path with a constraint marked active on each phase that lies on it, even at no cost."""
    path, nu = evidence.coarse, evidence.eq.nu
    if not evidence.eq.ng:
        return path
    gaps = np.zeros((len(course.lengths), evidence.eq.ng))
    np.maximum.at(gaps, course.owners, np.abs(evidence.breach).max(axis=1))
    modes = path.modes.copy()
    modes[:, nu:] |= gaps[course.owners] < LIMIT / 100
    return replace(path, modes=modes)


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
