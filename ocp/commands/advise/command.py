"""`ocp.advise`: the table of catch options, and the Kobe II matrix."""

import math
from dataclasses import asdict, replace
from functools import partial
from numbers import Integral

import numpy as np
import pandas as pd

from ocp.commands.advise.figures import draw_matrix
from ocp.commands.advise.sentences import conclusion, fit_warnings, overview
from ocp.core.errors import InputError, Place
from ocp.core.expression import Array
from ocp.core.scenario import Scenario
from ocp.files.scenarios import Source, load_for_advice
from ocp.policy.matrix import matrix, uncertainty_of
from ocp.policy.options import Option, catch_options, present, reference_point
from ocp.policy.years import year_length
from ocp.report.contents import Report
from ocp.report.progress import progress
from ocp.report.result import Result, answering
from ocp.studies.sweep.grid import Values, numbers

MOST_CATCHES, MOST_YEARS = 50, 100


class Advice(Result):
    """`options` is options.csv, and `matrix` is matrix.csv."""

    status = "simulated"

    def __init__(
        self,
        scenario: Scenario,
        blank: Report,
        options: list[Option],
        uncosted: str | None,
        chances: dict[str, Array],
    ) -> None:
        self._scenario, self._blank, self._rows, self._uncosted = scenario, blank, options, uncosted
        self.options = pd.DataFrame(map(asdict, options)).dropna(axis="columns", how="all")
        self.matrix = pd.DataFrame(chances)

    def _report(self) -> Report:
        scenario, msy = self._scenario, reference_point(self._scenario)
        stock = scenario.states[0].initial or 0.0
        return replace(
            self._blank,
            findings={
                "current": {"biomass": stock, "B_over_Bmsy": stock / msy.biomass},
                "msy": {"catch": msy.catch, "biomass": msy.biomass, "F": msy.catch / msy.biomass},
                "options": {row.option: asdict(row) for row in self._rows},
                "runs": uncertainty_of(scenario).runs,
            },
            conclusion=list(conclusion(scenario, self._rows, self._uncosted, self.matrix)),
            overview=overview(scenario, self.options, self.matrix),
            tables={"options": self.options, "matrix": self.matrix},
            figures={"matrix": partial(draw_matrix, scenario, self.matrix)},
            is_sheet=True,
        )


def advise(scenario: Source, *, catches: Values | None = None, years: int = 10) -> Advice:
    """Give next year's catch options, and the risks of each constant catch.

    Args:
        scenario: A bundled name, a path, a dict, or what `ocp.load` returns. It needs no price,
            cost or horizon. It may also be a fit's model.yaml, or a fit's `model`.
        catches: The yearly catches to try: numbers, or text such as "0:300000:50000". By default,
            round numbers from none to a little over the maximum sustainable yield.
        years: How many years ahead to look.

    Raises `InputError` for bad input, and `Failed` if the model cannot be followed.
    """
    loaded = load_for_advice(scenario)
    _check(loaded, years)
    levels = _usual_catches(loaded) if catches is None else _given_catches(catches)
    blank = Report.on("advise", loaded, catches=levels, years=years)
    blank = replace(blank, warnings=[*(blank.warnings or ()), *fit_warnings(loaded)])
    with answering(blank), progress("Simulating", uncertainty_of(loaded).runs) as advance:
        chances = matrix(loaded, levels, years, advance)
        return Advice(loaded, blank, *catch_options(loaded), chances)


def _check(scenario: Scenario, years: int) -> None:
    if scenario.stock is None:
        raise scenario.error("model", "Advice is for one stock.", "Give the model as `growth`.")
    if scenario.states[0].initial is None or scenario.states[0].initial_range:
        fix = "Give it, as in --set initial=0.5*K, or use a model that `ocp fit` has just written."
        raise scenario.error("initial", "Advice needs the present stock.", fix)
    if scenario.choices:
        raise scenario.error("choose", "Advice cannot choose a constant.", "Make it a parameter.")
    if math.isnan(reference_point(scenario).biomass):
        cause = "Growth has no peak, so there is no MSY to advise by."
        raise scenario.error("model.growth", cause, "Use a law such as logistic.")
    if isinstance(years, bool) or not isinstance(years, Integral) or not 1 <= years <= MOST_YEARS:
        fix = f"Give a whole number from 1 to {MOST_YEARS}."
        raise InputError(f"Found {years!r}.", fix, Place(key="--years"))


def _given_catches(catches: Values) -> Array:
    levels = np.unique(numbers(catches, place := Place(key="--catches")))
    if len(levels) > MOST_CATCHES or not 0 <= levels[0] <= levels[-1] < math.inf:
        cause = f"There are {len(levels):,} catches, from {levels[0]:g} to {levels[-1]:g}."
        raise InputError(cause, f"Give at most {MOST_CATCHES}, each 0 or more.", place)
    return levels


def _usual_catches(scenario: Scenario) -> Array:
    """None, and then round steps from under half of MSY to past it and past the present catch."""
    msy = reference_point(scenario).catch * year_length(scenario)
    most = max(1.2 * msy, min(present(scenario, "catch") or 0.0, 2 * msy))
    power = 10.0 ** math.floor(math.log10(most / 10))
    step = next(power * k for k in (1, 2, 2.5, 5, 10) if power * k >= most / 14)
    steps = np.arange(math.floor(0.45 * msy / step), math.ceil(most / step) + 1)
    return np.array([float(f"{step * k:.6g}") for k in np.union1d(0, steps)])
