"""Open-access, sole-owner and discounted supply of a logistic stock."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import ocp
from ocp.commands.reproduce.paper import EXACT, Row, Section, compare, finding, formula
from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.papers.sources import printed
from ocp.papers.supply.figures import one_stock

PRICES = np.geomspace(1.001, 100, 50)  # in units of the least price that pays
ENDLESS = 1e12  # a price or a discount rate that stands for infinity


@dataclass(frozen=True)
class Curves:
    """Our supply curves, and the symbols of the paper's formulas."""

    scenario: Scenario
    r: float
    K: float
    least_price: float  # c/(qK)
    by_discount: dict[float, pd.DataFrame]
    bends: dict[float, dict[str, float]]

    def catch(self, price: float, discount: float) -> float:
        return float(ocp.supply(self.scenario, [price], [discount]).table["catch"].iloc[0])


def section(scenario: Scenario) -> Section:
    r, K, q = (scenario.parameters[name] for name in ("r", "K", "q"))
    least, rates = scenario.input["cost"] / (q * K), _rates()
    supply = ocp.supply(scenario, least * PRICES, [0, *rates, math.inf])
    table = supply.table[["discount", "price", "biomass", "catch"]]
    by_discount = {rate: rows.set_index("price") for rate, rows in table.groupby("discount")}
    curves = Curves(scenario, r, K, least, by_discount, {b["discount"]: b for b in supply.bends})
    return Section(
        "one-stock",
        "One stock",
        "The paper gives formulas and sketches, with no numbers. We set its formulas beside "
        "`ocp supply` for the bundled yellowfin, as an illustration, at the two discount rates of "
        "its second part. The tolerance is one part in ten million.",
        [*_open_access(curves), *_sole_owner(curves), *_discounted(curves), *_limits(curves)],
        curves={"one-stock-curves": table},
        figures={"one-stock": partial(one_stock, table)},
    )


def _rates() -> list[float]:
    return [float(rate) for rate in printed("supply")["discounts"].values()]


def _named(rate: float) -> str:
    return "∞" if math.isinf(rate) else f"{rate:g}"


def _exact(quantity: str, printed: float, ours: float, scale: float, case: str = "") -> Row:
    return compare(quantity, printed, ours, EXACT * scale, "illustrative", case=case)


def _open_access(curves: Curves) -> Iterator[Row]:
    curve, least, msy = curves.by_discount[math.inf], curves.least_price, curves.r * curves.K / 4
    catch = 4 * msy * least / curve.index * (1 - least / curve.index)
    yield formula("Open-access supply is equation 3", catch, curve["catch"], "illustrative")
    below, above = curves.catch(0.999 * least, math.inf), curve["catch"].iloc[0]
    evidence = (
        f"It is {number(below)} t just below {number(least)}, and {number(above)} t just above."
    )
    yield finding("Supply begins at price c/(qK)", below == 0 < above, evidence, "illustrative")
    peak = curves.bends.get(math.inf, {"price": math.nan, "catch": math.nan})
    yield _exact("Price at the open-access peak, 2c/(qK)", 2 * least, peak["price"], 2 * least)
    yield _exact("Catch at the open-access peak, rK/4", msy, peak["catch"], msy)


def _sole_owner(curves: Curves) -> Iterator[Row]:
    curve, msy = curves.by_discount[0], curves.r * curves.K / 4
    price = curves.least_price / np.sqrt(1 - curve["catch"] / msy)
    yield formula("The sole owner's supply is equation 5", price, curve.index, "illustrative")
    rises = curve["catch"].is_monotonic_increasing and curve["catch"].max() < msy
    evidence = f"It rises to {number(curve['catch'].max())} t, and MSY is {number(msy)} t."
    yield finding("The sole owner's supply never bends back", rises, evidence, "illustrative")


def _discounted(curves: Curves) -> Iterator[Row]:
    rates, r, K = _rates(), curves.r, curves.K
    points = pd.concat(curves.by_discount[rate] for rate in rates)
    x = points["biomass"]
    cost = curves.least_price * K / x
    price = cost + cost / x * r * x * (1 - x / K) / (points["discount"] - r * (1 - 2 * x / K))
    yield formula("Discounted supply is equation 8", price, points.index, "illustrative")
    turns = {rate: curves.bends[rate]["price"] for rate in rates if rate in curves.bends}
    told = " and ".join(f"at price {number(at)} for δ = {rate:g}" for rate, at in turns.items())
    holds = len(turns) == len(rates)
    yield finding("Discounted supply bends back", holds, f"It turns {told}.", "illustrative")
    stocks = np.array([curve["biomass"] for curve in curves.by_discount.values()])
    ordered = (np.diff(stocks, axis=0) < 0).all(axis=0)
    claim = "The discounted stock lies between the sole owner's and that of open access"
    evidence = f"It holds at {ordered.sum()} of {ordered.size} prices."
    yield finding(claim, bool(ordered.all()), evidence, "illustrative")


def _limits(curves: Curves) -> Iterator[Row]:
    r, K = curves.r, curves.K
    for rate in (0, *_rates(), math.inf):
        x = max(K / 2 * (1 - rate / r), 0)  # where F′(x) = δ
        catches, case = (r * x * (1 - x / K), curves.catch(ENDLESS, rate)), f"δ = {_named(rate)}"
        yield _exact("Catch as price grows without end", *catches, r * K / 4, case)
    for limit, name in {0: "the sole owner's", math.inf: "open access"}.items():
        rate = min(max(limit, 1 / ENDLESS), ENDLESS)
        static = curves.by_discount[limit]
        ours = ocp.supply(curves.scenario, static.index.to_numpy(), [rate]).table["catch"]
        claim = f"As δ → {_named(limit)}, discounted supply becomes {name}"
        yield formula(claim, static["catch"], ours, "illustrative")
