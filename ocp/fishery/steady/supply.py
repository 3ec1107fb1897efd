"""Long-run supply: the steady catch as the price moves, its bend, and market equilibria.

Supply at the price p is the catch S(p) of the optimal steady state. It bends backward where a
higher price takes the stock below that of the greatest yield (Copes 1970; Clark 1990). With the
inverse demand P(h), the market clears where P(S(p)) = p.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ocp.core.calculus import derivative
from ocp.core.expression import Array, Expr, evaluate
from ocp.core.roots import near_misses
from ocp.core.scenario import Scenario
from ocp.fishery.steady.autonomy import symbols
from ocp.fishery.steady.table import OPTIMAL, Columns, SteadyStates, outputs

BATCH = 1000
CLEARING = 1e-8  # how far the demand price may be from the supply price, relatively
BEYOND = np.geomspace(1, 1e4, 600)  # multiples of the given prices, at which crossings are sought


@dataclass(frozen=True)
class Market:
    """A scenario in which price and the discount rate are the parameters of these names."""

    scenario: Scenario
    price: str
    discount: str

    @property
    def catches(self) -> list[str]:
        """The outputs that are drawn as supply: the total, and each of several controls."""
        controls = [control.name for control in self.scenario.controls]
        return list(dict.fromkeys([*(controls if len(controls) > 1 else ()), "catch"]))

    def sales(self, rows: Any) -> Array:
        """A general system's total catch, ∂payoff/∂price, from columns that include the keys."""
        scenario = self.scenario
        values = {s: np.array(rows[name], float) for name, s in symbols(scenario).items()}
        values |= {self.price: np.array(rows["price"]), self.discount: np.array(rows["discount"])}
        sold = evaluate(derivative(scenario.running, self.price), {**scenario.parameters, **values})
        sign = 1 if scenario.sense == "maximize" else -1
        return np.where(np.array(rows["status"]) == OPTIMAL, sign * sold, np.nan)


class Curve:
    """Supply at one discount rate. `prices` ascend."""

    def __init__(self, market: Market, discount: float, prices: Array) -> None:
        self.market, self.discount, self.prices = market, discount, prices
        self.states = SteadyStates(market.scenario)
        self._visited: dict[float, Any] = {}  # where a general system's branch stood, by price

    def at(self, prices: Array) -> Columns:
        market = self.market
        found = self._solved(prices) if market.scenario.stock else self._followed(prices)
        found = {**{name: [None] * len(prices) for name in outputs(market.scenario)}, **found}
        if "catch" not in found:
            keys = {"price": prices, "discount": self.discount}
            found["catch"] = market.sales({**found, **keys}).tolist()
        return found

    def along(self, prices: Array, name: str) -> Array:
        batches = np.split(prices, np.arange(BATCH, len(prices), BATCH))
        return np.concatenate([np.array(self.at(batch)[name], float) for batch in batches])

    def one(self, price: float, name: str) -> float:
        return float(self.along(np.array([price]), name)[0])

    def _solved(self, prices: Array) -> Columns:
        discounts = np.full(len(prices), self.discount)
        return self.states.at({self.market.price: prices, self.market.discount: discounts})

    def _followed(self, prices: Array) -> Columns:
        """Upward from the nearest lower price that was solved, as the curve itself was traced."""
        branch, visited = self.states.branch, self._visited
        if not visited:
            self._solved(self.prices[:1])
            visited[self.prices[0]] = branch.last
        branch.last = visited[max(price for price in visited if price <= prices[0])]
        found = self._solved(prices)
        visited[prices[-1]] = branch.last
        return found

    def bend(self, name: str, values: Array) -> dict[str, Any] | None:
        """Where the output `name`, with these values at `prices`, peaks and then falls."""
        if np.isnan(values).all():
            return None
        peak = int(np.nanargmax(values))
        if peak == 0 or not np.any(values[peak:] < values[peak] - 1e-9 * abs(values[peak])):
            return None
        low, high = self.prices[peak - 1], self.prices[peak + 1]
        self.one(low, name)  # so that a general system's trials all start near
        best = minimize_scalar(
            lambda price: np.nan_to_num(-self.one(price, name), nan=0.0),
            bounds=(low, high),
            options={"xatol": 1e-7 * (high - low)},
        )
        catch, price = max((-best.fun, best.x), (values[peak], self.prices[peak]))
        return {"discount": self.discount, "of": name, "price": float(price), "catch": float(catch)}

    def equilibria(self, demand: Expr) -> tuple[list[dict[str, Any]], list[float]]:
        """Every price at which the market clears, and those where supply jumps across demand.

        One is stable if, at a price just above it, buyers would pay less for what is supplied.
        """
        prices, gaps = self._gaps(demand)
        short, glut = gaps > 0, gaps <= 0
        crossings, jumps = [], []
        for i in np.flatnonzero((short[:-1] & glut[1:]) | (glut[:-1] & short[1:])):
            price = self._crossing(demand, prices[i], prices[i + 1])
            row = {name: column[0] for name, column in self.at(np.array([price])).items()}
            if abs(self._gap(demand, price, row["catch"])) <= CLEARING:
                point = {"discount": self.discount, "price": price, "catch": row["catch"]}
                state = {name: row[name] for name in outputs(self.market.scenario)}
                crossings.append({**point, "stable": bool(short[i]), **state})
            else:
                jumps.append(price)
        return crossings, jumps

    def _gaps(self, demand: Expr) -> tuple[Array, Array]:
        """Ascending prices and their gaps, with a price between any two close crossings."""
        prices = self._search_prices()
        gaps = self._gap(demand, prices, self.along(prices, "catch"))
        for at in near_misses(gaps[None])[1]:
            side, (low, _, high) = np.sign(gaps[at + 1]), prices[at : at + 3]
            turn = minimize_scalar(
                lambda price, side=side: side * self._gap_at(demand, price),
                bounds=(low, high),
                options={"xatol": 1e-7 * (high - low)},
            )
            if turn.fun < 0:
                prices[at + 1], gaps[at + 1] = turn.x, side * turn.fun
        return prices, gaps

    def _gap_at(self, demand: Expr, price: float) -> float:
        return float(self._gap(demand, price, self.one(price, "catch")))

    def _crossing(self, demand: Expr, low: float, high: float) -> float:
        gap = partial(self._gap_at, demand)
        try:
            return float(brentq(gap, low, high, xtol=1e-15 * high, rtol=1e-15, disp=False))
        except ValueError:  # some price between them has no steady state, or one end is the root
            return float(low if abs(gap(low)) < abs(gap(high)) else high)

    def _gap(self, demand: Expr, price: Any, catch: Any) -> Any:
        """How far the demand price exceeds `price`, relatively. It stays finite at no catch."""
        offered = evaluate(demand, {**self.market.scenario.parameters, "h": np.asarray(catch)})
        return np.where(np.isnan(catch), np.nan, np.arctan2(offered - price, np.abs(price)))

    def _search_prices(self) -> Array:
        """One stock is quick enough to search finely, and far beyond the prices given."""
        low, high = self.prices[0], self.prices[-1]
        if self.market.scenario.stock is None:
            return np.union1d(self.prices, np.linspace(low, high, 100))
        top = high if high > 0 else 1.0
        bottom = low if low > 0 else 1e-3 * top
        inside = [self.prices, np.linspace(low, high, 800), np.geomspace(bottom, top, 400)]
        return np.unique(np.concatenate([bottom / BEYOND, *inside, top * BEYOND]))
