"""Supply of a prey x and its predator y, and the stability of their steady states."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

import ocp
from ocp.commands.reproduce.paper import Row, Section, Slip, finding, missing
from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.papers.sources import printed
from ocp.papers.supply import figures

PRICES = np.geomspace(1, 400, 61)
LEVEL = 0.01  # a catch has levelled off if doubling the price changes it by a smaller share
PREY, PREDATOR = "h1", "h2"
Turns = dict[tuple[str, float], float]  # the price at which a catch peaks, by catch and discount
claim = partial(finding, inputs="illustrative")


def sections(scenario: Scenario) -> list[Section]:
    low, high = (float(rate) for rate in printed("supply")["discounts"].values())
    supply = ocp.supply(scenario, PRICES, [low, high])
    table = supply.table[["discount", "price", "x", "y", PREY, PREDATOR, "stability", "oscillates"]]
    turns = {(bend["of"], bend["discount"]): bend["price"] for bend in supply.bends}
    lacking = "The paper prints no parameters and no cost functions."
    curves = Section(
        "predator-prey",
        "Predator and prey",
        f"{lacking} Ours are illustrative, so a finding that agrees is shown to be possible in "
        f"this model, at prices from {PRICES[0]:g} to {PRICES[-1]:g}, and not to be general.",
        [
            *_bends(turns, low, high),
            _levels_off(table[table["discount"] == low]),
            *_prey_stock(table, turns, low, high),
            missing("The values on the curves of Figures 4 and 5", lacking),
        ],
        curves={"predator-prey-curves": table},
        figures={"predator-prey": partial(figures.two_stocks, table, turns)},
    )
    return [curves, _stability(scenario, table, [low, high])]


def _bends(turns: Turns, low: float, high: float) -> Iterator[Row]:
    def told(rate: float) -> str:
        prey, predator = (
            f"turns at price {number(turns[key])}" if key in turns else "does not turn"
            for key in ((PREY, rate), (PREDATOR, rate))
        )
        return f"The predator's {predator}, and the prey's {prey}."

    prey, predator = turns.get((PREY, high), math.nan), turns.get((PREDATOR, high), math.nan)
    yield claim(f"At δ = {high:g} both curves bend back", prey > 0 and predator > 0, told(high))
    yield claim(f"At δ = {high:g} the predator's bends first", predator < prey, told(high))
    alone = (PREDATOR, low) in turns and (PREY, low) not in turns
    yield claim(f"At δ = {low:g} only the predator's bends back", alone, told(low))


def _levels_off(curve: pd.DataFrame) -> Row:
    half, last = np.interp([PRICES[-1] / 2, PRICES[-1]], curve["price"], curve[PREY])
    change, rate = last / half - 1, curve["discount"].iloc[0]
    evidence = f"The last doubling of price changes it by {change:.2%}; the limit is {LEVEL:.0%}."
    return claim(f"At δ = {rate:g} the prey catch levels off", abs(change) < LEVEL, evidence)


def _prey_stock(table: pd.DataFrame, turns: Turns, low: float, high: float) -> Iterator[Row]:
    stocks = {rate: rows.set_index("price")["x"] for rate, rows in table.groupby("discount")}
    peak, top = turns.get((PREDATOR, high), math.nan), stocks[high].idxmax()
    slope = np.interp(peak, PRICES, np.gradient(stocks[high], PRICES))
    evidence = f"The catch peaks at price {number(peak)}, and the stock near {number(top, 2)}."
    yield claim(
        f"At δ = {high:g} the prey stock rises where the predator catch peaks", slope > 0, evidence
    )
    rise = {rate: (stock - stock.cummin()).max() for rate, stock in stocks.items()}
    evidence = " and ".join(f"{number(size, 2)} at δ = {rate:g}" for rate, size in rise.items())
    yield claim(
        "That rise is greater at the higher rate", rise[high] > rise[low], f"It is {evidence}."
    )


def _stability(scenario: Scenario, table: pd.DataFrame, rates: Sequence[float]) -> Section:
    saddles, count = int((table["stability"] == "saddle").sum()), len(table)
    spectrum = pd.DataFrame(
        (rate, price, *value)
        for rate in rates
        for price in PRICES[::3]
        for value in _eigenvalues(scenario, price, rate)
    ).set_axis(["discount", "price", "real", "imaginary"], axis=1)
    evidence = f"{saddles} of the {count} steady states are."
    return Section(
        "stability",
        "Stability",
        "The eigenvalues are those of the state-costate system, for the same illustrative numbers.",
        [claim("The steady states are saddles", saddles == count, evidence), *_oscillation(table)],
        curves={"eigenvalues": spectrum},
        figures={"eigenvalues": partial(figures.eigenvalues, spectrum)},
    )


def _eigenvalues(scenario: Scenario, price: float, discount: float) -> list[list[float]]:
    point = ocp.steady(ocp.load(scenario, price=float(price), discount=discount))
    return list(point.optimal["eigenvalues"])


def _oscillation(table: pd.DataFrame) -> Iterator[Row]:
    for rate, rows in table.groupby("discount"):
        swings = rows["oscillates"].to_numpy(bool)
        leading = int(swings.cumprod().sum())
        narrower = Slip(
            f"That includes every price up to {number(PRICES[leading - 1], 2)}, so the finding "
            "depends on parameters and prices that the paper does not print.",
            leading > 0,
        )
        evidence = f"They are at {swings.sum()} of {swings.size} prices."
        statement = f"At δ = {rate:g} the eigenvalues are complex"
        yield claim(statement, bool(swings.all()), evidence, slips=[narrower])
