"""`ocp.supply`: long-run supply curves and market equilibria."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ocp.commands.steady.sentences import headed
from ocp.commands.supply.figures import supply_curves, supply_stocks
from ocp.commands.supply.sentences import of_bends, of_equilibria
from ocp.commands.sweep.sentences import counts, losses, of_gaps
from ocp.core.errors import InputError, Place, suggestion
from ocp.core.expression import Array, Expr, evaluate, names
from ocp.core.scenario import Scenario
from ocp.files.scenarios import Source, load, parse_expression
from ocp.fishery.steady.supply import Curve, Market
from ocp.fishery.steady.table import OPTIMAL
from ocp.report.progress import progress
from ocp.report.result import Report, Result
from ocp.studies.sweep.grid import Grid, Values, numbers
from ocp.studies.sweep.run import Sweep
from ocp.studies.sweep.workers import Workers
from ocp.studies.variation import finite, symbolic, written_parameters

MOST_DISCOUNTS = 100
KEYS = ("price", "discount")


class Supply(Result):
    """`table` is supply.csv. `bends` and `equilibria` are lists, as in the summary."""

    def __init__(
        self, market: Market, table: pd.DataFrame, demand: Expr | None, given: dict[str, Any]
    ) -> None:
        self._market, self._input = market, given
        self._demand = None if demand is None else partial(_demand_price, demand, market.scenario)
        self.table = table
        self.bends: list[dict[str, Any]] = []
        self.equilibria: list[dict[str, Any]] = []
        self._jumps: list[tuple[float, float]] = []
        for discount, rows in table.groupby("discount"):
            rows = rows.drop_duplicates("price").sort_values("price")
            curve = Curve(market, float(discount), rows["price"].to_numpy())
            bends = (curve.bend(name, rows[name].to_numpy()) for name in market.catches)
            self.bends += filter(None, bends)
            if demand is not None:
                crossings, jumps = curve.equilibria(demand)
                self.equilibria += crossings
                self._jumps += [(curve.discount, price) for price in jumps]

    def _report(self) -> Report:
        scenario, table = self._market.scenario, self.table
        findings = {"points": len(table), "counts": counts(table), "bends": self.bends}
        findings["branches_lost"] = losses(table, KEYS)
        conclusion = of_bends(table, self.bends)
        overview = {"Backward bends": self.bends}
        if self._demand:
            findings["equilibria"] = overview["Market equilibria"] = self.equilibria
            conclusion += of_equilibria(scenario, table, self.equilibria, self._jumps)
        curves = partial(
            supply_curves, self._market, table, self.bends, self._demand, self.equilibria
        )
        figures = {"supply": curves, "supply-stocks": partial(supply_stocks, scenario, table)}
        return Report(
            "supply",
            scenario.name,
            scenario.stem,
            OPTIMAL,
            findings,
            conclusion=[*conclusion, *of_gaps(table, KEYS)],
            overview={
                k: headed(pd.DataFrame(rows), scenario) for k, rows in overview.items() if rows
            },
            tables={"supply": table},
            figures=figures if counts(table)[OPTIMAL] else {},
            input=self._input,
            sources=scenario.sources,
        )


def supply(
    scenario: Source, prices: Values, discounts: Values | None = None, *, demand: str | None = None
) -> Supply:
    """The steady catch at each price and discount rate: 0 is the sole owner, and inf open access.

    `discounts` are 0, the scenario's own and inf unless given. `demand` is the price that buyers
    pay, as an expression in the catch h; with it, every market equilibrium is found.
    """
    loaded = load(scenario)
    if loaded.stock is None:
        _require_price(loaded)
    grid = Grid.of({"price": _prices(prices), "discount": _discounts(loaded, discounts)})
    curve = None if demand is None else _demand(loaded, str(demand))
    job = Sweep(loaded, grid, steady=True)
    with progress("Supply", grid.size) as advance:
        table = job.run(Workers(), None, False, advance)
    first = finite(grid.probes()[0])
    template, symbols = symbolic(loaded, first)
    market = Market(template, symbols["price"], symbols["discount"])
    if "catch" not in table:
        table.insert(table.columns.get_loc("payoff") + 1, "catch", market.sales(table))
    given = {"scenario": loaded.input, "prices": grid.axes["price"]}
    return Supply(
        market, table, curve, given | {"discounts": grid.axes["discount"], "demand": demand}
    )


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


def _demand_price(demand: Expr, scenario: Scenario, catch: Array) -> Array:
    return np.broadcast_to(evaluate(demand, {**scenario.parameters, "h": catch}), catch.shape)
