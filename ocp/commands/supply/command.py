"""`ocp.supply`: long-run supply curves and market equilibria."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ocp.commands.supply.figures import supply_curves, supply_stocks
from ocp.commands.supply.sentences import of_bends, of_equilibria
from ocp.commands.sweep.sentences import of_gaps, tally
from ocp.core.errors import InputError, Place, suggestion
from ocp.core.expression import Array, Expr, evaluate, names
from ocp.core.scenario import Scenario
from ocp.files.scenarios import Source, load, parse_expression
from ocp.fishery.steady.table import OPTIMAL
from ocp.report.contents import Report
from ocp.report.progress import progress
from ocp.report.result import Result
from ocp.report.text import headed
from ocp.studies.supply import Curves
from ocp.studies.sweep.grid import Grid, Values, numbers
from ocp.studies.variation import written_parameters

MOST_DISCOUNTS = 100
KEYS = ("price", "discount")


class Supply(Result):
    """`table` is supply.csv. `bends` and `equilibria` are lists, as in the summary."""

    def __init__(self, curves: Curves, blank: Report) -> None:
        self._curves, self._blank = curves, blank
        self.table, self.bends, self.equilibria = curves.table, curves.bends, curves.equilibria

    def _report(self) -> Report:
        found, scenario, table = self._curves, self._curves.market.scenario, self.table
        findings = tally(table, KEYS) | {"bends": self.bends}
        conclusion, overview = of_bends(table, self.bends), {"Backward bends": self.bends}
        if demand := None if found.demand is None else found.demand_price:
            findings["equilibria"] = overview["Market equilibria"] = self.equilibria
            conclusion += of_equilibria(scenario, table, self.equilibria, found.jumps)
        curves = partial(supply_curves, found.market, table, self.bends, demand, self.equilibria)
        figures = {"supply": curves, "supply-stocks": partial(supply_stocks, scenario, table)}
        return replace(
            self._blank,
            findings=findings,
            conclusion=[*conclusion, *of_gaps(table, KEYS)],
            overview={k: headed(pd.DataFrame(v), scenario) for k, v in overview.items() if v},
            tables={"supply": table},
            figures=figures if (table["status"] == OPTIMAL).any() else {},
        )


def supply(
    scenario: Source, prices: Values, discounts: Values | None = None, *, demand: str | None = None
) -> Supply:
    """Trace long-run supply: the catch of the optimal steady state at each price.

    Args:
        scenario: A bundled name, a path, a dict, or what `ocp.load` returns.
        prices: A sequence of numbers, or text such as "200:5000:50" (start:stop:step).
        discounts: The discount rates, each with its own curve: 0 is the sole owner, and inf is
            open access. By default 0, the scenario's own, and inf.
        demand: The price that buyers pay, as an expression in the catch h: "3000 - 0.01*h". With
            it, every market equilibrium is found.

    A point with no answer keeps its row. Raises `InputError` for bad input.
    """
    loaded = load(scenario)
    if loaded.stock is None:
        _require_price(loaded)
    grid = Grid.of({"price": _prices(prices), "discount": _discounts(loaded, discounts)})
    curve = None if demand is None else _demand(loaded, str(demand))
    given = {"prices": grid.axes["price"], "discounts": grid.axes["discount"], "demand": demand}
    with progress("Supply", grid.size) as advance:
        return Supply(Curves(loaded, grid, curve, advance), Report.on("supply", loaded, **given))


def _require_price(scenario: Scenario) -> None:
    known = written_parameters(scenario)
    if "price" not in known:
        fix = f"Name the price `price`, or use `ocp sweep --steady`. {suggestion('price', known)}"
        raise scenario.error("parameters", "Supply needs a parameter named price.", fix.strip())


def _prices(given: Values) -> Array:
    prices = numbers(given, place := Place(key="--prices"))
    if not np.all((prices >= 0) & (prices < math.inf)):
        raise InputError("A price is negative or infinite.", "Give prices of 0 or more.", place)
    return prices


def _discounts(scenario: Scenario, given: Values | None) -> Array:
    place = Place(key="--discounts")
    if given is None:
        if "t" in names(scenario.discount):
            cause = "The discount rate changes with time, so there is no steady state."
            raise scenario.error("discount", cause, "Give constant rates with --discounts.")
        return np.unique([0, evaluate(scenario.discount, scenario.parameters), math.inf])
    discounts = numbers(given, place)
    if len(discounts) > MOST_DISCOUNTS:
        cause = f"There are more than {MOST_DISCOUNTS} discount rates, each with a curve."
        raise InputError(cause, "Give fewer, or use `ocp sweep --steady`.", place)
    return discounts


def _demand(scenario: Scenario, text: str) -> Expr:
    """Price is what is being solved for, so demand cannot use a parameter of that name."""
    allowed = {"h", *scenario.parameters} - {"price"}
    return parse_expression(text, allowed, Place(key="--demand"))
