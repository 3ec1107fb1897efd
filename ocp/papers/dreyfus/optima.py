"""Tables 1 and 3: optimal stock, catch and effort by price and discount rate."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

import ocp
from ocp.commands.reproduce.paper import (
    AGREES,
    EXACT,
    Row,
    Section,
    Slip,
    compare,
    near,
    one_digit_off,
)
from ocp.core.outcome import Check
from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.papers.dreyfus import slip
from ocp.papers.dreyfus.figures import surfaces
from ocp.papers.sources import last_place, printed_table

KEYS = ["price", "discount"]
COLUMNS = ("biomass", "catch", "effort")
RECOVERED = 1e-5  # the most, relatively, that is lost by cutting a cell to six figures


@dataclass(frozen=True)
class Optima:
    """A printed table, as text, and ours for the same lines."""

    scenario: Scenario
    printed: pd.DataFrame
    ours: pd.DataFrame

    @classmethod
    def of(cls, scenario: Scenario, name: str) -> "Optima":
        printed = printed_table(name)
        points = printed[KEYS].astype(float)
        found = ocp.sweep(scenario, {key: points[key].unique() for key in KEYS}, steady=True)
        return cls(scenario, printed, points.merge(found.table, how="left"))

    def lines(self) -> Iterator[tuple[str, Any, Any]]:
        for row, printed in self.printed.iterrows():
            yield (
                f"price {printed['price']}, δ = {printed['discount']}",
                printed,
                self.ours.loc[row],
            )

    def numbers(self, line: Any) -> slip.Numbers:
        return slip.numbers(self.scenario, price=line["price"], discount=line["discount"])


def tolerance(figure: str) -> float:
    """A whole unit, as the paper often cuts a figure short, and the doubt in the parameters."""
    return last_place(figure) + RECOVERED * abs(float(figure))


def table_1(optima: Optima) -> Section:
    rows = [row for line in optima.lines() for row in _constant_line(*line)]
    gap = max((abs(row.ours - row.printed) for row in rows if row.verdict == AGREES), default=0)
    title = "Constant catchability (Figures 1 and 2), with recovered parameters"
    return Section(
        "table-1",
        "Table 1: optima with constant catchability",
        "The paper prints neither r nor K, and q to two figures. All three were recovered from "
        "this very table, so agreement shows that one model gives the whole table, and is no "
        "independent test of the parameters. The tolerance is one unit, since the paper often "
        "cuts a figure short, plus one part in 100,000 for parameters that come from six-figure "
        f"cells. The largest gap among the cells that agree is {number(gap, 2)}.",
        rows,
        grid=True,
        figures={"constant-q": partial(surfaces, title, optima.ours, optima.printed.astype(float))},
    )


def _constant_line(case: str, printed: Any, ours: Any) -> Iterator[Row]:
    cause = "A misprint: one digit is wrong, and the other two cells of the line give our value."
    for name in COLUMNS:
        figure, slips = printed[name], [Slip(cause, _misprinted(name, printed, ours))]
        yield compare(name, figure, ours[name], tolerance(figure), "recovered", slips, case)


def _misprinted(name: str, printed: Any, values: Any) -> bool:
    """Whether the rest of the line fits `values`, and this cell does but for one digit."""
    others = (other for other in COLUMNS if other != name)
    fits = all(near(values[other], printed[other], tolerance(printed[other])) for other in others)
    return fits and one_digit_off(printed[name], values[name], tolerance(printed[name]))


def table_3(optima: Optima) -> Section:
    lines = [(*line, optima.numbers(line[2])) for line in optima.lines()]
    mended = max(abs(slip.stock(given, sign=1) / ours["biomass"] - 1) for *_, ours, given in lines)
    printed = optima.printed.astype(float)
    excess = printed["biomass"] - optima.ours["biomass"]
    title = "Variable catchability (Figures 4 and 5), with recovered parameters"
    return Section(
        "table-3",
        "Table 3: optima with variable catchability",
        "Catchability is a − b·x. The paper prints neither a nor b, and both were recovered from "
        f"this table. Its stocks lie on a grid of {number(slip.step())} t, so the tolerance is "
        "what half a step changes. The slip is recomputed on that grid and held to the tolerance "
        f"of Table 1. The right stocks are {number(excess.min())} to {number(excess.max())} t "
        "below the printed ones.",
        [row for line in lines for row in _variable_line(*line)],
        grid=True,
        figures={"variable-q": partial(surfaces, title, optima.ours, printed)},
        checks=[Check("the rule of Table 3, with its sign mended, against ours", mended, EXACT)],
    )


def _variable_line(case: str, printed: Any, ours: Any, given: slip.Numbers) -> Iterator[Row]:
    slipped = slip.cells(given)
    beside = slip.harvest(given, slipped["biomass"] - slip.step() / 2)
    cause = f"{slip.CAUSE}, and takes q = a for effort."
    for name in COLUMNS:
        figure, value, typo = printed[name], slipped[name], _misprinted(name, printed, slipped)
        slips = [
            Slip(cause, near(value, figure, tolerance(figure)), value),
            Slip(f"{cause} One digit is also misprinted.", typo, value),
        ]
        yield compare(name, figure, ours[name], abs(beside[name] - value), "recovered", slips, case)
