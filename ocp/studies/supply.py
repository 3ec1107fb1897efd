"""Long-run supply over a grid of prices p and discount rates δ.

Supply S(p; δ) is the catch of the optimal steady state. A curve bends backward where ∂S/∂p turns
negative, and the market clears where p = D(S(p; δ)), with D the price that buyers pay for a catch.

Source: Copes (1970), The backward-bending supply curve of the fishing industry; and Clark (1990),
Mathematical Bioeconomics, chapter 5.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ocp.core.expression import Array, Expr, evaluate
from ocp.core.scenario import Scenario
from ocp.fishery.steady.supply import Curve, Market
from ocp.studies.sweep.grid import Grid
from ocp.studies.sweep.run import Sweep
from ocp.studies.sweep.workers import Workers
from ocp.studies.variation import finite, symbolic


class Curves:
    """`jumps` has the discount rate and price at which supply jumps across demand."""

    def __init__(
        self, scenario: Scenario, grid: Grid, demand: Expr | None, advance: Callable[[int], None]
    ) -> None:
        self.table = table = Sweep(scenario, grid, steady=True).run(Workers(), None, False, advance)
        template, symbols = symbolic(scenario, finite(grid.probes()[0]))
        self.market = market = Market(template, symbols["price"], symbols["discount"])
        if "catch" not in table:
            table.insert(table.columns.get_loc("payoff") + 1, "catch", market.sales(table))
        self.demand = demand
        self.bends: list[dict[str, Any]] = []
        self.equilibria: list[dict[str, Any]] = []
        self.jumps: list[tuple[float, float]] = []
        for discount, rows in table.groupby("discount"):
            rows = rows.drop_duplicates("price").sort_values("price")
            curve = Curve(market, float(discount), rows["price"].to_numpy())
            bends = (curve.bend(name, rows[name].to_numpy()) for name in market.catches)
            self.bends += filter(None, bends)
            if demand is not None:
                crossings, jumps = curve.equilibria(demand)
                self.equilibria += crossings
                self.jumps += [(curve.discount, price) for price in jumps]

    def demand_price(self, catch: Array) -> Array:
        assert self.demand is not None
        values = {**self.market.scenario.parameters, "h": catch}
        return np.broadcast_to(evaluate(self.demand, values), catch.shape)
