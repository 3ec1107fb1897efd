"""Advice in words, and its short tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ocp.core.scenario import Scenario
from ocp.core.words import large, number
from ocp.policy.options import ICES, OPTIMUM, Option, reference_point
from ocp.policy.years import year_length
from ocp.report.text import money

LIKELY = 0.6  # the chance of the green that tuna commissions ask of a catch
MOST_COLUMNS = 10


def _mass(scenario: Scenario, value: float) -> str:
    return f"{large(value)} {scenario.units.get('biomass', '')}".strip()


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
        cost = rows[ICES].cost
        against = f" Against it, ICES's advice costs {money(scenario, cost)}." if cost else ""
        yield f"The most valuable plan begins with {_mass(scenario, rows[OPTIMUM].catch)}.{against}"
    elif uncosted:
        yield f"The options have no costs, since no optimum was found. {uncosted}"
    yield from _chances(scenario, matrix)


def _chances(scenario: Scenario, matrix: pd.DataFrame) -> Iterator[str]:
    last = matrix[matrix["time"] == (years := matrix["time"].max())]
    safe = last["catch"][last["p_green"] >= LIKELY]
    goal = (
        f"at least a {LIKELY:.0%} chance that in year {years} the stock is in the green: "
        "at or above Bmsy, and fished at no more than Fmsy."
    )
    if safe.empty:
        yield f"No catch that was tried gives {goal}"
    else:
        yield f"Of the constant catches tried, {_mass(scenario, safe.max())} is the largest with {goal}"
    if uncertainty := scenario.study.uncertainty:
        error = 100 * matrix["p_green_standard_error"].max()
        yield f"Chances come from {uncertainty.runs:,} runs, with a standard error of at most {error:.1f} points."
    else:
        yield "The scenario has no `uncertainty`, so each chance is 0% or 100%."


def green_table(
    matrix: pd.DataFrame, column: str = "p_green", most: int = MOST_COLUMNS
) -> pd.DataFrame:
    """Percentages by catch and year, for the first year, the last and evenly spaced ones between."""
    table = 100 * matrix.pivot(index="catch", columns="time", values=column)
    return table.iloc[:, np.unique(np.linspace(0, table.shape[1] - 1, most).round().astype(int))]


def overview(
    scenario: Scenario, options: pd.DataFrame, matrix: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    unit = f" ({scenario.units['biomass']})" if "biomass" in scenario.units else ""
    shown = options.round({"B_over_Bmsy": 2, "F_over_Fmsy": 2})
    if "cost" in shown:
        shown["cost"] = [
            money(scenario, cost) if pd.notna(cost) else None for cost in shown["cost"]
        ]
    headings = {"catch": f"catch{unit}", "biomass": f"stock after{unit}"}
    headings |= {"B_over_Bmsy": "B/Bmsy after", "F_over_Fmsy": "F/Fmsy"}
    green = green_table(matrix).round().rename(columns=str).reset_index()
    return {
        "Catch options for the coming year": shown.rename(columns=headings),
        "Chance of the green (%), by constant catch and year": green.rename(columns=headings),
    }
