"""The range of a free end, cut into spans that are searched one by one."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ocp.core.errors import Failed
from ocp.solver.model.scaling import with_first_scales
from ocp.solver.model.system import System, prepare
from ocp.solver.model.template import piece_edges
from ocp.solver.problem import Problem
from ocp.solver.settings import END_PANELS, MAX_ENDINGS


def endings(problem: Problem) -> list[Problem]:
    """The problem with its free end confined to each piece in turn, where the data are smooth."""
    horizon = problem.horizon
    if horizon.earliest == horizon.latest:
        return [problem]
    edges = piece_edges(problem)
    return _confined(problem, [horizon.earliest, *edges[edges > horizon.earliest].tolist()])


def end_spans(system: System, parts: int) -> list[System]:
    """The system with its end confined to at least these parts, and more where the data bend."""
    horizon, variation = system.problem.horizon, system.variation
    times = np.linspace(system.earliest, system.latest, 2001)
    panels = variation.until(times) - variation.until(times[:1])
    need = np.maximum.reduce([np.diff(panels) / END_PANELS, np.full(2000, parts / 2000)]).cumsum()
    count = int(np.ceil(need[-1] - 1e-9))
    cuts = system.dates[0] + np.interp(need[-1] * np.arange(1, count) / count, need, times[1:])
    spans = _confined(system.problem, [horizon.earliest, *cuts.tolist(), horizon.latest])
    return [with_first_scales(prepare(span, system)) for span in spans if count > 1]


def _confined(problem: Problem, ends: list[float]) -> list[Problem]:
    if len(ends) > MAX_ENDINGS + 1:
        raise Failed(
            f"The free end ranges over more than {MAX_ENDINGS} steps, table entries or turns of "
            "the data. Narrow its range, or fix the horizon."
        )
    horizons = (replace(problem.horizon, earliest=a, latest=b) for a, b in pairwise(ends))
    return [replace(problem, horizon=horizon) for horizon in horizons]
