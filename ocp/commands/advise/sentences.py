"""Advice in words, and its short tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ocp.core.scenario import Scenario
from ocp.core.words import POWERS, large, number
from ocp.policy.options import ICES, OPTIMUM, Option, reference_point
from ocp.policy.years import year_length
from ocp.report.text import money

LIKELY = 0.6  # the chance of the green that tuna commissions ask of a catch
MOST_COLUMNS = 10


def _mass(scenario: Scenario, value: float) -> str:
    return f"{large(value)} {scenario.units.get('biomass', '')}".strip()


def fit_warnings(scenario: Scenario) -> list[str]:
    """The reader of the advice may never see the fit's own page."""
    found = (scenario.input["model"].get("fit") or {}).get("warnings")
    return [f"From the fit: {warning}" for warning in found] if isinstance(found, list) else []


def conclusion(
    scenario: Scenario, options: list[Option], uncosted: str | None, matrix: pd.DataFrame
) -> Iterator[str]:
    msy, stock = reference_point(scenario), scenario.states[0].initial or 0.0
    yield (
        f"The stock is {_mass(scenario, stock)}, or {number(stock / msy.biomass, 2)} times Bmsy, "
        "the stock that gives the maximum sustainable yield of "
        f"{_mass(scenario, msy.catch * year_length(scenario))} a year."
    )
    rows = {row.option: row for row in options}
    yield (
        f"ICES's rule advises a catch of {_mass(scenario, rows[ICES].catch)} in the coming year. "
        f"Fishing at Fmsy would take {_mass(scenario, rows['Fmsy'].catch)}."
    )
    if OPTIMUM in rows:
        first = _mass(scenario, rows[OPTIMUM].catch)
        yield f"The most valuable plan begins with {first}.{_cost(scenario, rows[ICES])}"
    elif uncosted:
        yield f"The options have no costs, since no optimum was found. {uncosted}"
    yield from _chances(scenario, matrix)


def _cost(scenario: Scenario, advised: Option) -> str:
    if not advised.cost:
        return ""
    amount, why = money(scenario, abs(advised.cost)), f" {advised.note}" if advised.note else ""
    if advised.cost < 0:
        return f" ICES's advice would earn {amount} more, but is not allowed.{why}"
    return f" Against it, ICES's advice costs {amount}."


def _chances(scenario: Scenario, matrix: pd.DataFrame) -> Iterator[str]:
    last = matrix[matrix["time"] == (years := matrix["time"].max())]
    green = last[last["p_green"] >= LIKELY]
    safe, untaken = (green["catch"][(green["p_taken"] >= LIKELY) == it] for it in (True, False))
    goal = (
        f"at least a {LIKELY:.0%} chance that in year {years} the stock is in the green: "
        "at or above Bmsy, and fished at no more than Fmsy."
    )
    if safe.empty:
        yield f"No catch that was tried{' and can be taken' * (not untaken.empty)} gives {goal}"
    else:
        largest = _mass(scenario, safe.max())
        yield f"Of the constant catches tried, {largest} is the largest with {goal}"
    if not untaken.empty:
        least = _mass(scenario, untaken.min())
        yield f"Catches from {least} look safe only because effort.max keeps them from being taken."
    if uncertainty := scenario.study.uncertainty:
        error = f"at most {100 * matrix['p_green_standard_error'].max():.1f} percentage points"
        yield f"Chances come from {uncertainty.runs:,} runs, with a standard error of {error}."
    else:
        yield "The scenario has no `uncertainty`, so each chance is 0% or 100%."


def green_table(matrix: pd.DataFrame, most: int = MOST_COLUMNS) -> pd.DataFrame:
    """Percentages by catch and year, for at most `most` years from the first to the last."""
    table = 100 * matrix.pivot(index="catch", columns="time", values="p_green")
    return table.iloc[:, np.unique(np.linspace(0, table.shape[1] - 1, most).round().astype(int))]


def overview(
    scenario: Scenario, options: pd.DataFrame, matrix: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    unit = f" ({scenario.units['biomass']})" if "biomass" in scenario.units else ""
    shown = options.round({"B_over_Bmsy": 2, "F_over_Fmsy": 2})
    headings = {"catch": f"catch{unit}", "biomass": f"stock after{unit}"}
    if "cost" in shown:  # the power goes in the heading, so that the table fits a narrow screen
        largest = shown["cost"].abs().max()
        power, word = next(((p, w) for p, w in POWERS if largest >= 2 * p), (1, ""))
        shown["cost"] = [float(f"{cost / power:.3g}") for cost in shown["cost"]]
        scale = f"{scenario.units.get('currency', '')}{word}".strip()
        headings["cost"] = f"cost ({scale})" if scale else "cost"
    headings |= {"B_over_Bmsy": "B/Bmsy after", "F_over_Fmsy": "F/Fmsy"}
    green = green_table(matrix).round().rename(columns=str).reset_index()
    return {
        "Catch options for the coming year": shown.rename(columns=headings),
        "Chance of the green (%), by constant catch and year": green.rename(columns=headings),
    }
