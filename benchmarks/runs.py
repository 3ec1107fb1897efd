"""One solver on one case and mesh: its time and its errors. Both environments use this module."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np

from benchmarks.cases import CASES, Answer, Case
from benchmarks.references import Arc, Reference, reference
from benchmarks.timing import median_time

OURS, BASELINE = "fishery-ocp", "Baseline"
YAPSS, YAPSS_ARCS, ROCKIT, GEKKO = "YAPSS", "YAPSS, given the arcs", "rockit", "GEKKO"


@dataclass(frozen=True)
class Run:
    """`errors` are of the objective, switches and singular control; None if the solver gave up."""

    case: str
    solver: str
    mesh: str
    seconds: float = math.nan
    errors: Sequence[float] | None = None


@cache
def truth(name: str) -> Reference:
    return reference(CASES[name])


def on_meshes(
    solver: str, solve: Callable[[Case, int], Answer], sizes: Sequence[int], mesh: str
) -> Iterator[Run]:
    """Every case at every size, after a warm-up. `mesh` is a format for the size."""
    solve(CASES["rebuild"], sizes[0])
    for case in CASES.values():
        for size in sizes:
            try:
                seconds, answer = median_time(partial(solve, case, size))
            except RuntimeError:
                yield Run(case.name, solver, mesh.format(size))
            else:
                yield Run(case.name, solver, mesh.format(size), seconds, errors(answer, case))


def errors(answer: Answer, case: Case) -> tuple[float, float, float]:
    true = truth(case.name)
    objective = abs(answer.objective / true.objective - 1)
    return objective, switch_error(answer, true.arcs), control_error(answer, true.arcs)


def switch_error(answer: Answer, arcs: Sequence[Arc]) -> float:
    """The worst switch's error in time; infinite if one is missed or invented."""
    if answer.switches is None:
        return max(_crossing_error(answer, *pair) for pair in pairwise(arcs))
    if len(answer.switches) != len(arcs) - 1:
        return math.inf
    return max(abs(time - arc.end) for time, arc in zip(answer.switches, arcs[:-1], strict=True))


def _crossing_error(answer: Answer, before: Arc, after: Arc) -> float:
    """From a true switch to where the control, within those two arcs, passes half of its jump."""
    switch, times = before.end, np.asarray(answer.times)
    old, new = before.control(switch), after.control(switch)
    past = (np.asarray(answer.control) - old) / (new - old) - 0.5
    at = np.flatnonzero((past[:-1] < 0) & (past[1:] >= 0))
    crossings = times[at] + np.diff(times)[at] * past[at] / (past[at] - past[at + 1])
    near = crossings[(crossings > before.start) & (crossings < after.end)]
    return float(np.abs(near - switch).min(initial=math.inf))


def control_error(answer: Answer, arcs: Sequence[Arc]) -> float:
    """The worst error at the solver's own points in the middle half of each singular arc."""
    return max(
        abs(control - arc.control(time))
        for arc in arcs
        for time, control in zip(answer.times, answer.control, strict=True)
        if arc.kind == "singular"
        and abs(2 * time - arc.start - arc.end) < (arc.end - arc.start) / 2
    )
