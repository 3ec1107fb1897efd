"""Figures 1 to 3: the optimal steady state by discount rate, price and cost."""

from functools import partial

import numpy as np
import pandas as pd

import ocp
from ocp.commands.reproduce.paper import Row, Section, compare, finding, formula
from ocp.core.expression import Array
from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.papers.borbon import figures
from ocp.papers.sources import printed, rounding

ECONOMICS = ("discount", "price", "cost")


def golden_rule(scenario: Scenario, at: pd.DataFrame) -> "pd.Series":
    """The discount rate at which each stock is singular, by the paper's equations 7 and 8."""
    r, K, q = (scenario.parameters[name] for name in ("r", "K", "q"))
    log, rent = np.log(at["biomass"] / K), q * at["biomass"] * at["price"] - at["cost"]
    return -r * (1 + log + at["cost"] * log / rent) + q * at["biomass"] * at["price_trend"] / rent


def section(scenario: Scenario) -> Section:
    cases = pd.DataFrame(printed("borbon")["cases"]).astype(float)
    grid = ocp.sweep(scenario, {key: cases[key].unique() for key in cases}, steady=True).table
    optima = cases.merge(grid)[[*cases, "biomass", "catch", "effort"]]
    golden = golden_rule(scenario, optima.assign(price_trend=0.0))
    rows = [
        _effort(scenario),
        formula("The optimal stock solves equation 7", golden, optima["discount"], "printed"),
    ]
    spans = {"discount": np.linspace(0, 0.2, 21), "price": np.geomspace(40, 800, 40)}
    spans["cost"] = np.linspace(1000, 4000, 16)
    curves = {key: _curve(scenario, optima, key, span) for key, span in spans.items()}
    return Section(
        "steady",
        "Optimal stock and effort by discount rate, price and cost",
        "All inputs are printed. The paper draws its five optimal stocks without giving their "
        "values, and prints one effort. The tolerance of that is half a trip, plus half the range "
        "that the rounding of r, K and q leaves open.",
        [*rows, *(_response(optima, key) for key in ECONOMICS)],
        shown={"optima": optima},
        figures={"optima": partial(figures.optima, curves)},
    )


def _effort(scenario: Scenario) -> Row:
    given, ours = printed("borbon"), ocp.steady(scenario).optimal["effort"]
    corners = {
        name: [float(figure) + side * rounding(figure) for side in (-1, 1)]
        for name, figure in given["parameters"].items()
    }
    efforts = ocp.sweep(scenario, corners, steady=True).table["effort"]
    allowed = rounding(given["effort"]) + (efforts.max() - efforts.min()) / 2
    case = "price {price}, cost {cost}, δ = {discount}".format(**given["cases"][0])
    return compare("Optimal effort", given["effort"], ours, allowed, "printed", case=case)


def _series(optima: pd.DataFrame, key: str) -> pd.DataFrame:
    """The cases that differ in `key` alone."""
    groups = optima.groupby([other for other in ECONOMICS if other != key])
    return max((group for _, group in groups), key=len).sort_values(key)


def _curve(
    scenario: Scenario, optima: pd.DataFrame, key: str, span: Array
) -> tuple[pd.DataFrame, pd.DataFrame]:
    cases = _series(optima, key)
    held = {other: [cases[other].iloc[0]] for other in ECONOMICS}
    return ocp.sweep(scenario, {**held, key: span}, steady=True).table, cases


def _response(optima: pd.DataFrame, key: str) -> Row:
    cases, (way, sign) = _series(optima, key), ("rises", 1) if key == "cost" else ("falls", -1)
    stocks = (f"{number(x)} t at {number(at)}" for x, at in cases[["biomass", key]].to_numpy())
    holds = bool((sign * np.diff(cases["biomass"]) > 0).all())
    return finding(f"The optimal stock {way} with {key}", holds, f"{'; '.join(stocks)}.", "printed")
