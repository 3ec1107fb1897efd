"""Table 5's reference points, the yield curves, and the paper's closed forms."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import ocp
from ocp.commands.reproduce.paper import EXACT, Row, Section, Slip, compare, finding, formula, near
from ocp.core.expression import Array
from ocp.papers.sources import printed, rounding
from ocp.papers.tomlinson.figures import yield_curves
from ocp.papers.tomlinson.periods import Period, years

STOCKS = np.geomspace(0.99, 0.08, 40)  # shares of K


def section(early: Period, late: Period) -> Section:
    periods = {period.name: period for period in (early, late)}
    msy = {name: ocp.steady(period.scenario).msy or {} for name, period in periods.items()}
    curves = {name: _yield_curve(period) for name, period in periods.items()}
    table = pd.concat(curves, names=["period"]).reset_index("period")
    rows = [row for name in periods for row in _table_5(periods[name], msy[name], curves[name])]
    last_early_year = int(early.last[:4])
    return Section(
        "table-5",
        "Table 5: reference points and yield curves",
        "The paper's Pmax is our K, and its K is k here, with r = k·(1 − m). The third figure of "
        "the early q was recovered from the printed best effort, so that row cannot but agree. "
        "The tolerance is half the last printed digit, plus what the rounding of k and K carries; "
        "q and m are taken as exact.",
        [*rows, *_discussion(msy["early"], msy["late"]), _equation_12(late)],
        curves={"yield-curves": table},
        figures={"yield-curves": partial(yield_curves, table, msy, years(), last_early_year)},
    )


def _yield_curve(period: Period) -> pd.DataFrame:
    """Open access holds the stock at cost ÷ (price·q), so a range of prices traces the curve."""
    scenario = ocp.load(period.scenario, effort=None)
    K, q = scenario.parameters["K"], scenario.parameters["q"]
    prices = scenario.input["cost"] / (q * K * STOCKS)
    return ocp.supply(scenario, prices, [math.inf]).table[["effort", "catch", "biomass"]]


def _equation_9(period: Period, effort: Array | float) -> Array | float:
    K, q, m = (period.scenario.parameters[name] for name in ("K", "q", "m"))
    k = float(period.printed["k"])
    return q * effort * K * np.power(k / (q * effort + k), 1 / (1 - m))


def _table_5(period: Period, msy: dict[str, float], curve: pd.DataFrame) -> Iterator[Row]:
    figures, case = period.printed, period.name
    k, K = (rounding(figures[name]) / float(figures[name]) for name in ("k", "K"))
    allowed = rounding(figures["effort"]) + k * msy["effort"]
    yield compare("Best effort", figures["effort"], msy["effort"], allowed, period.inputs, (), case)
    own = float(_equation_9(period, float(figures["effort"])))
    allowed = rounding(figures["catch"]) + (k + K) * msy["catch"]
    arithmetic = Slip(
        "The last digits of MSY are off, by too little to matter: the paper's own equation 9, at "
        "its best effort, gives our value.",
        near(own, msy["catch"], allowed) and near(own, figures["catch"], 1e-5 * own),
    )
    yield compare("MSY", figures["catch"], msy["catch"], allowed, "printed", [arithmetic], case)
    claim, catches = f"The {case} yield curve is equation 9", _equation_9(period, curve["effort"])
    yield formula(claim, catches, curve["catch"], period.inputs)


def _discussion(early: dict[str, float], late: dict[str, float]) -> Iterator[Row]:
    figures, recent = printed("tomlinson"), years().loc[1987:].mean()
    rise, ours = figures["rise in msy"], 100 * (late["catch"] / early["catch"] - 1)
    yield compare("Rise in MSY between the periods, %", rise, ours, rounding(rise), "printed")
    for name, mean in figures["means from 1987"].items():
        yield compare(f"Mean {name}", mean, recent[name], rounding(mean), "printed", case="1987-99")
    current = float(figures["current effort"])
    excess = current / late["effort"] - 1
    evidence = f"The paper puts it at {current:,.0f} days, {excess:.0%} above."
    yield finding("Effort exceeds the best effort", current > late["effort"], evidence, "printed")


def _equation_12(period: Period) -> Row:
    """Growth with no fishing, against the closure with which the optimal path begins."""
    optimum = ocp.solve(period.scenario)
    r, K, m = (period.scenario.parameters[name] for name in "rKm")
    start, after = optimum.path(optimum.arcs["effort"][0].start + np.arange(2))["biomass"]
    bracket = K ** (1 - m) - (K ** (1 - m) - start ** (1 - m)) * math.exp(-r)
    exponent = Slip(
        "The exponent of equation 12 is printed as 1/m. With 1/(1 − m) it gives our value.",
        near(bracket ** (1 / (1 - m)), after, EXACT * after),
    )
    quantity, numbers = "Stock after a closed year, by equation 12", (bracket ** (1 / m), after)
    return compare(quantity, *numbers, EXACT * after, "printed", [exponent], period.name)
