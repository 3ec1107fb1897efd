"""The Kobe II strategy matrix (Joint Tuna RFMOs, 2009): what each constant catch would risk.

For each catch and year it gives the share of runs with stock ≥ Bmsy at the year's end, with that
year's catch ÷ mean stock ≤ Fmsy, and with both. A share p of n runs has the standard error
√(p·(1 − p)/n). All catches meet the same draws.

A fleet at its limit of effort may land less than the catch, so `p_taken` is the share of runs in
which it lands the year's catch in full.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ocp.core.errors import Failed
from ocp.core.expression import ZERO, Array, Name, names
from ocp.core.policies import Quota, Rule, Uncertainty
from ocp.core.scenario import Horizon, Scenario
from ocp.policy.draws import Draws, batches, kobe
from ocp.policy.ensemble import STEP_SHARE, Ensemble, fastest_rate
from ocp.policy.laws import NOISE, law_of, tuned_name
from ocp.policy.risk import MAX_WORK
from ocp.policy.years import year_length

BATCH = 2000  # runs at once, for each of the catches
STEPS_A_YEAR = (16, 2000)  # the least and the most
CHANCES = ("p_biomass", "p_fishing", "p_green", "p_taken")
IN_FULL = 0.99  # of the catch


def over_years(scenario: Scenario, years: int) -> Scenario:
    """The first years, with no least effort: advice may close the fishery."""
    start = scenario.horizon.start if scenario.horizon else 0.0
    end = start + years * year_length(scenario)
    effort = replace(scenario.controls[0], lower=ZERO)
    return replace(scenario, horizon=Horizon(start, end, end), controls=(effort,))


def uncertainty_of(scenario: Scenario) -> Uncertainty:
    return scenario.study.uncertainty or Uncertainty(runs=1)


def steps_a_year(scenario: Scenario) -> int:
    assert scenario.horizon is not None
    rate = fastest_rate(scenario, scenario.horizon.start, scenario.horizon.latest)
    steps = year_length(scenario) * max(rate, uncertainty_of(scenario).noise ** 2) / STEP_SHARE
    return int(np.clip(math.ceil(steps), *STEPS_A_YEAR))


def year_by_year(
    scenario: Scenario, rule: Rule, given: Mapping[str, Any], draws: Draws
) -> Iterator[tuple[float, Any, Any, Any]]:
    """Each year's end, the stock then, and the year's integrals of the catch and of the stock."""
    assert scenario.horizon is not None
    horizon, steps, noise = scenario.horizon, steps_a_year(scenario), uncertainty_of(scenario).noise
    years = round((horizon.latest - horizon.start) / year_length(scenario))
    times = np.linspace(horizon.start, horizon.latest, years * steps + 1)
    values = {tuned_name(name): value for name, value in given.items()} | {NOISE: noise}
    runs = Ensemble(scenario, law_of(scenario, rule, given), {**values, **draws.parameters}, times)
    for year in range(years):
        runs.totals = [0.0, 0.0]
        for index in range(year * steps, (year + 1) * steps):
            runs.advance(index, draws.shock(noise**2 * (times[1] - times[0])))
        if np.isnan(runs.state[0]).any():
            raise Failed("The model has no finite value in some runs. Lessen the uncertainty.")
        yield times[index + 1], runs.state[0], runs.totals[0], runs.totals[1]


def matrix(
    given: Scenario, catches: Array, years: int, advance: Callable[[int], None]
) -> dict[str, Array]:
    """The columns of matrix.csv. `advance` hears how many more runs are done."""
    scenario, uncertainty = over_years(given, years), uncertainty_of(given)
    assert scenario.stock is not None
    if (work := len(catches) * years * steps_a_year(scenario)) * uncertainty.runs > MAX_WORK:
        cause = f"{uncertainty.runs:,} runs of so many catches and years are too many."
        raise given.error("uncertainty.runs", cause, f"Ask for at most {int(MAX_WORK / work):,}.")
    counts = np.zeros((len(CHANCES), len(catches), years))
    for draws in batches(scenario, uncertainty, BATCH):
        counts += _counts(scenario, catches[:, None], years, draws)
        advance(draws.size)
    chances = counts.reshape(len(CHANCES), -1) / uncertainty.runs
    errors = np.sqrt(chances * (1 - chances) / uncertainty.runs)
    return {
        "catch": np.repeat(catches, years),
        "time": np.tile(np.arange(1, years + 1), len(catches)),
        **dict(zip(CHANCES, chances, strict=True)),
        **{f"{name}_standard_error": error for name, error in zip(CHANCES, errors, strict=True)},
    }


def _counts(scenario: Scenario, catches: Array, years: int, draws: Draws) -> Array:
    """How many of the runs meet each of `CHANCES`, by catch and year."""
    assert scenario.stock is not None
    counts, test = np.zeros((len(CHANCES), len(catches), years)), None
    quota = {"the catch": catches / year_length(scenario)}
    outcomes = year_by_year(scenario, Quota(Name("the catch")), quota, draws)
    for year, (time, stock, taken, exposure) in enumerate(outcomes):
        if test is None or "t" in names(scenario.stock.growth):
            test = kobe(scenario, draws.parameters, time)
        ample, light = test(stock, taken, exposure)
        met = (ample, light, ample * light, taken >= IN_FULL * catches)
        shape = (len(catches), draws.size)
        counts[..., year] = [np.broadcast_to(each, shape).sum(axis=-1) for each in met]
    return counts
