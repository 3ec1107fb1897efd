"""How far the numeric path lies from the analytic one.

With J the objective, s a switch time, y a column of the path, and * marking the analytic value:

    objective   |J − J*| / |J*|
    switches    max |s − s*| / the horizon's length
    y           max |y(t) − y*(t)| / max |y*(t)|, over times within the analytic arcs

The shortfall max(J* − J, 0) / |J*| is a check: an optimum is worth no less than any other path.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ocp.core.expression import Array, evaluate
from ocp.core.outcome import Arc, Check
from ocp.core.scenario import Scenario
from ocp.fishery.analytic.optimum import analytic_path
from ocp.fishery.analytic.path import AnalyticPath
from ocp.fishery.analytic.scope import Unavailable
from ocp.fishery.paths import Columns, Tabulator
from ocp.solver import Solution

# Errors above these are no matter of rounding. Each is far above what either method should leave.
MATERIAL = {
    "objective": 1e-7,
    "switches": 1e-4,
    "biomass": 1e-4,
    "effort": 1e-3,
    "shadow_price": 1e-3,
}
WITHIN_ARC = np.linspace(0.01, 0.99, 25)


@dataclass(frozen=True)
class Analytic:
    """The analytic path beside the numeric one."""

    objective: float
    arcs: dict[str, tuple[Arc, ...]]
    final: dict[str, float]
    errors: dict[str, float]  # `switches` is infinite if the two paths have different arcs
    theory: AnalyticPath = field(repr=False)
    unavailable: None = field(default=None, repr=False)  # what tells this from `NoAnalytic`

    @property
    def agrees(self) -> bool:
        return all(self.errors[name] <= limit for name, limit in MATERIAL.items())

    def findings(self) -> dict[str, Any]:
        keys = ("objective", "arcs", "final", "errors", "agrees")
        return {key: getattr(self, key) for key in keys}


@dataclass(frozen=True)
class NoAnalytic:
    unavailable: str  # the reason

    def findings(self) -> dict[str, Any]:
        return {"unavailable": self.unavailable}


def theory_of(
    scenario: Scenario, solution: Solution
) -> tuple[AnalyticPath | NoAnalytic, list[Check]]:
    """The analytic path, and the check of the numeric objective against it."""
    try:
        theory = analytic_path(scenario)
        shortfall = (theory.objective - solution.objective) / money_scale(theory)
    except Unavailable as reason:
        return NoAnalytic(str(reason)), []
    return theory, [Check("analytic_shortfall", max(shortfall, 0.0), MATERIAL["objective"])]


def beside_theory(numeric: Tabulator, theory: AnalyticPath | NoAnalytic) -> Analytic | NoAnalytic:
    """The analytic path is integrated only as it is read, so it may still prove unavailable."""
    if isinstance(theory, NoAnalytic):
        return theory
    try:
        times = _within_arcs(theory.arcs, numeric.end)
        errors = {
            "objective": abs(theory.objective - numeric.solution.objective) / money_scale(theory),
            "switches": _switch_error(numeric.solution.arcs["effort"], theory.arcs, numeric.end),
            **_largest_errors(numeric.columns(times), theory.at(times), _least_scales(theory)),
        }
        arcs, final = {"effort": theory.arcs}, {"biomass": theory.final}
    except Unavailable as reason:
        return NoAnalytic(str(reason))
    return Analytic(theory.objective, arcs, final, errors, theory)


def _largest_errors(found: Columns, exact: Columns, least: dict[str, float]) -> dict[str, float]:
    """Each column's largest error, as a share of its largest value or of its `least` scale."""
    scales = {name: max(np.abs(exact[name]).max(), least.get(name, 0.0)) or 1.0 for name in exact}
    return {name: float(np.abs(found[name] - exact[name]).max() / scales[name]) for name in exact}


def _within_arcs(arcs: tuple[Arc, ...], last: float) -> Array:
    """Times clear of the switches, where a tiny error in time would be a whole jump in effort."""
    ends = [*(arc.start for arc in arcs), max(last, arcs[-1].start)]
    return np.concatenate([start + (end - start) * WITHIN_ARC for start, end in pairwise(ends)])


def _switch_error(found: tuple[Arc, ...], exact: tuple[Arc, ...], last: float) -> float:
    if [arc.kind for arc in found] != [arc.kind for arc in exact]:
        return math.inf
    gaps = (abs(one.start - other.start) for one, other in zip(found, exact, strict=True))
    return max(gaps) / (last - exact[0].start)


def _price(theory: AnalyticPath) -> float:
    model = theory.model
    values = {**model.scenario.parameters, "t": model.start, "x": model.initial}
    return abs(float(evaluate(model.stock.price, values)))


def money_scale(theory: AnalyticPath) -> float:
    """The objective, unless it is next to nothing beside the worth of the stock."""
    return max(abs(theory.objective), 1e-3 * _price(theory) * theory.model.initial) or 1.0


def _least_scales(theory: AnalyticPath) -> dict[str, float]:
    """A shadow price of zero throughout has no scale of its own."""
    return {"shadow_price": 1e-3 * _price(theory)}
