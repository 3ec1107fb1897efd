"""How far the numeric path lies from the analytic one."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ocp.commands.solve.paths import Columns, Tabulator
from ocp.core.expression import Array, evaluate
from ocp.core.outcome import Arc, Check
from ocp.core.words import number
from ocp.fishery.analytic.optimum import analytic_path
from ocp.fishery.analytic.path import AnalyticPath
from ocp.fishery.analytic.scope import Unavailable
from ocp.report.text import roughly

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
    shortfall: Check  # of the numeric objective
    theory: AnalyticPath = field(repr=False)
    _numeric: Tabulator = field(repr=False)
    unavailable: None = field(default=None, repr=False)  # what tells this from `NoAnalytic`

    @cached_property
    def errors(self) -> dict[str, float]:
        """Relative: switch times to the horizon, and each column to its largest value.

        `switches` is infinite if the two paths have different arcs.
        """
        theory, numeric = self.theory, self._numeric
        times = _within_arcs(theory.arcs, numeric.end)
        return {
            "objective": abs(theory.objective - numeric.solution.objective) / money_scale(theory),
            "switches": _switch_error(numeric.solution.arcs["effort"], theory.arcs, numeric.end),
            **_largest_errors(numeric.columns(times), theory.at(times), _least_scales(theory)),
        }

    @property
    def agrees(self) -> bool:
        return all(self.errors[name] <= limit for name, limit in MATERIAL.items())

    def findings(self) -> dict[str, Any]:
        keys = ("objective", "arcs", "final", "errors", "agrees")
        return {key: getattr(self, key) for key in keys}

    def sentence(self) -> str:
        errors = {name: roughly(error) for name, error in self.errors.items()}
        if self.agrees:
            switches = f", {errors['switches']} in the switch times" * (len(self.theory.arcs) > 1)
            return (
                f"The analytic path agrees: the relative error is {errors['objective']} in the "
                f"present value{switches} and {errors['effort']} in effort."
            )
        faults = [
            "the arcs" if math.isinf(self.errors[name]) else f"{name} by {errors[name]}"
            for name, limit in MATERIAL.items()
            if not self.errors[name] <= limit
        ]
        return (
            f"WARNING: the numeric and analytic paths DISAGREE in {', '.join(faults)}. The "
            f"analytic present value is {number(self.objective, 9)}. `ocp compare` shows where."
        ).replace("_", " ")


@dataclass(frozen=True)
class NoAnalytic:
    unavailable: str  # the reason

    def findings(self) -> dict[str, Any]:
        return {"unavailable": self.unavailable}

    def sentence(self) -> str:
        return f"There is no analytic path to compare with, because {self.unavailable}."


def beside_theory(numeric: Tabulator) -> Analytic | NoAnalytic:
    try:
        theory = analytic_path(numeric.scenario)
    except Unavailable as reason:
        return NoAnalytic(str(reason))
    shortfall = (theory.objective - numeric.solution.objective) / money_scale(theory)
    check = Check("analytic_shortfall", max(shortfall, 0.0), MATERIAL["objective"])
    arcs, final = {"effort": theory.arcs}, {"biomass": theory.final}
    return Analytic(theory.objective, arcs, final, check, theory, numeric)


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
