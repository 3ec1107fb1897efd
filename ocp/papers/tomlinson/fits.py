"""Our own fit, with the paper's estimator, data and m."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

import ocp
from ocp.commands.fit.result import Fit
from ocp.commands.reproduce.paper import Row, Section, Slip, compare, missing
from ocp.core.words import number
from ocp.papers.sources import rounding
from ocp.papers.tomlinson.figures import refits
from ocp.papers.tomlinson.periods import Period, quarters

ESTIMATED = ("K", "initial", "k", "q")
MULTIPLES = (10, 1000)  # of the printed K, at which it is held if the data do not determine it


def section(*periods: Period) -> Section:
    rows: list[Row] = []
    fits: dict[tuple[str, str], Fit] = {}
    for period in periods:
        found, ours = _refit(period)
        rows += found
        fits[period.name, "printed"] = period.as_printed
        fits |= {(period.name, label): fit for label, fit in ours.items()}
    table = pd.DataFrame(
        {"period": name, "fit": label, "sum_of_squares": fit.criterion, **_estimates(fit)}
        for (name, label), fit in fits.items()
    )
    return Section(
        "fit",
        "Our own fit",
        "We minimise the paper's sum of squares of effort, over the same quarters and with its m. "
        "A lower sum does not make a better assessment: these data say little about the size of "
        "the stock, and the early minimum starts it above K.",
        rows,
        shown={"estimates": table},
        figures={"fit": partial(refits, {key: quarters(fit) for key, fit in fits.items()})},
    )


def _refit(period: Period) -> tuple[list[Row], dict[str, Fit]]:
    try:
        free = period.fit({})
    except ocp.Unidentified:
        K = period.scenario.parameters["K"]
        held = {f"K held at {n:,} × printed": period.fit({"K": n * K}) for n in MULTIPLES}
        return list(_undetermined(period, held)), held
    return list(_against_table_5(period, free)), {"ours": free}


def _estimates(fit: Fit) -> dict[str, float]:
    found = {**fit.parameters, "k": fit.parameters["r"] / (1 - fit.parameters["m"])}
    return {**{name: found[name] for name in ESTIMATED}, "msy": fit.msy.catch}


def _millions(fit: Fit) -> str:
    return f"{number(fit.criterion / 1e6, 4)} million"


def _against_table_5(period: Period, free: Fit) -> Iterator[Row]:
    short = Slip(
        f"The printed parameters are not the minimum: they give a sum of squares of "
        f"{_millions(period.as_printed)}, and ours {_millions(free)}.",
        free.criterion < period.as_printed.criterion,
    )
    for name in ESTIMATED:
        figure, ours = period.printed[name], _estimates(free)[name]
        yield compare(name, figure, ours, rounding(figure), "printed", [short], period.name)


def _undetermined(period: Period, held: dict[str, Fit]) -> Iterator[Row]:
    sums = " and ".join(f"{_millions(fit)} with {label}" for label, fit in held.items())
    lacking = (
        f"The data give no minimum. The sum of squares is {_millions(period.as_printed)} as "
        f"printed, {sums}. The paper gives no bound or rule that would stop the search."
    )
    for name in ESTIMATED:
        yield missing(name, lacking, period.printed[name], period.name)
