"""Catch per day, observed and predicted, and the quarters that the paper filled from its model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from ocp.commands.reproduce.paper import Row, Section, compare, finding
from ocp.core.words import number
from ocp.papers.sources import printed, printed_table, rounding
from ocp.papers.tomlinson import figures
from ocp.papers.tomlinson.periods import Period, quarters

TOTALS = 0.05  # the rounding of each catch and effort in Tables 2 and 4


def _both(*periods: Period) -> pd.DataFrame:
    return pd.concat(quarters(period.as_printed).assign(model=period.name) for period in periods)


def catch_per_day(early: Period, late: Period) -> Section:
    return Section(
        "table-3",
        "Table 3: catch per day",
        "Ours is the bundled catch ÷ effort, in tonnes a day, and in the four regulated quarters "
        "of 1968-69 the early model's prediction. So this mostly tests the bundled data. The "
        "tolerance is half the last printed digit, plus what the rounding of catch and effort "
        "carries.",
        list(_cells(_both(early, late), early)),
        grid=True,
    )


def _cells(table: pd.DataFrame, early: Period) -> Iterator[Row]:
    cells = printed_table("yellowfin-catch-per-day").set_index("year").stack()
    for (year, quarter), figure in cells.items():
        line = table.loc[year + quarter]
        regulated = pd.isna(line["effort"])
        ours = line["predicted" if regulated else "observed"]
        allowed = rounding(figure) + TOTALS * ours * (1 + ours) / line["catch"]
        inputs = early.inputs if regulated else "printed"
        yield compare(quarter, figure, ours, allowed, inputs, case=year)


def model_estimates(early: Period, late: Period) -> Section:
    table, carried = _both(early, late), quarters(replace(early, last="1987Q4").as_printed)
    efforts = table["predicted_effort"]
    rows = [
        compare("Effort", figure, efforts[quarter], rounding(figure), early.inputs, case=quarter)
        for quarter, figure in printed("tomlinson")["regulated effort"].items()
    ]
    return Section(
        "predictions",
        "Table 4 and Figure 2: what the model predicts",
        "The parameters of Table 5 are run through the catches in the paper's way, with ten Euler "
        "steps a quarter. The four efforts played no part in recovering q, so they test it. The "
        "tolerance is half the last printed digit.",
        [*rows, _outgrown(carried.loc["1985Q1":], early)],
        curves={"catch-per-day": table.reset_index()},
        figures={"catch-per-day": partial(figures.catch_per_day, table, carried.loc[early.last :])},
    )


def _outgrown(after: pd.DataFrame, early: Period) -> Row:
    observed, predicted = after["observed"], after["predicted"]
    return finding(
        "From 1985, catch per day is above what the early model predicts",
        bool((observed > predicted).all()),
        f"Its 1985-87 mean is {number(observed.mean())} t, against {number(predicted.mean())} t.",
        early.inputs,
    )
