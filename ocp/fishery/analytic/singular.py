"""The golden rule and its root, the singular stock.

With growth F, discount rate δ and margin m = price − cost/(q·x) on a unit of catch,

    G(x, t) = m·(F′ − δ) + m′·F + ∂m/∂t

is the gain from holding one more unit of stock for a unit of time. The singular stock is where G
falls through zero. Clark's form of the rule is G/m, which has a pole where the margin vanishes.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ocp.core.calculus import derivative
from ocp.core.expression import Array, Expr, Name, call, closure, evaluate, names
from ocp.core.scenario import Scenario, Stock

# Stocks to scan, as shares of the carrying capacity.
SHARES = np.concatenate(
    [np.logspace(-30, -3, 82)[:-1], np.logspace(-3, 1, 401), np.logspace(1, 9, 81)[1:]]
)
ROUNDING = 1e-13  # of G's largest term: below it, G has no sign
TIMES_AT_ONCE = 256


def is_linear(stock: Stock) -> bool:
    """Whether profit is proportional to effort."""
    return not names(stock.price, stock.cost) & {"h", "E"}


def golden_rule(scenario: Scenario) -> Expr:
    """G, in x, t and the parameters."""
    return reduce(lambda total, term: call("+", total, term), _terms(scenario))


def singular_stock(scenario: Scenario, times: ArrayLike) -> Array:
    """The singular stock at each time: of several the most valuable, and nan where there is none.

    In a fishery that cannot pay it lies above the carrying capacity.
    """
    rule, asked = GoldenRule(scenario), np.asarray(times, dtype=float)
    if not asked.size:
        return asked
    distinct, back = np.unique(asked if rule.moves else np.zeros_like(asked), return_inverse=True)
    parts = np.split(distinct, range(TIMES_AT_ONCE, len(distinct), TIMES_AT_ONCE))
    found = np.concatenate([rule.best_root(part) for part in parts])
    return found[back.ravel()].reshape(asked.shape)


class GoldenRule:
    """G as a function of numbers."""

    def __init__(self, scenario: Scenario) -> None:
        terms = _terms(scenario)
        self.moves = "t" in names(*terms)
        self._terms = [closure(term) for term in terms]
        self._stock, self._parameters = _linear_stock(scenario), scenario.parameters
        self._initial = scenario.states[0].initial

    def __call__(self, x: Any, t: Any) -> Any:
        """G, or exactly zero where its terms cancel to rounding."""
        total, size = self._sum(x, t)
        return np.where(np.abs(total) <= ROUNDING * size, 0.0, total)

    def exact(self, x: Any, t: Any) -> Any:
        return self._sum(x, t)[0]

    def best_root(self, times: Array) -> Array:
        """Of the roots at which G falls, the one where ∫G dx is greatest."""
        x, t = SHARES * self._capacity(times[0]), times[:, None]
        caught = evaluate(self._stock.catchability, self._values(x, t)) > 0
        gain = np.nan_to_num(np.where(caught, self(x, t), 0.0), posinf=0.0, neginf=0.0)
        # A point with no sign takes no part, so a bracket may span several.
        signed = np.maximum.accumulate(np.where(gain != 0, np.arange(len(x)), 0), axis=1)[:, :-1]
        falls = (np.take_along_axis(gain, signed, axis=1) > 0) & (gain[:, 1:] < 0)
        between = np.maximum.accumulate(falls, axis=1)
        worth = np.cumsum(between * (gain[:, 1:] + gain[:, :-1]) * np.diff(x), axis=1)
        best = np.argmax(np.where(falls, worth, -np.inf), axis=1)
        root = self._bisect(x[signed[np.arange(len(times)), best]], x[best + 1], times)
        return np.where(falls.any(axis=1), root, np.nan)

    def _bisect(self, low: Array, high: Array, times: Array) -> Array:
        for _ in range(56):
            middle = (low + high) / 2
            below = self.exact(middle, times) > 0
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return high

    def _capacity(self, t: float) -> float:
        """About the largest stock that grows, or any sensible scale if there is no such stock."""
        x = np.logspace(-30, 30, 601)
        grows = evaluate(self._stock.growth, self._values(x, t)) + 0 * x > 0
        tops = x[1:][grows[:-1] & ~grows[1:]]
        return float(tops[-1]) if tops.size else self._initial or 1.0

    def _sum(self, x: Any, t: Any) -> tuple[Any, Any]:
        values = self._values(x, t)
        with np.errstate(all="ignore"):
            terms = [term(values) for term in self._terms]
            return sum(terms, 0.0 * x * t), sum(map(abs, terms))

    def _values(self, x: Any, t: Any) -> Mapping[str, Any]:
        return {**self._parameters, "x": x, "t": t}


def _terms(scenario: Scenario) -> list[Expr]:
    stock = _linear_stock(scenario)
    margin = call("-", stock.price, call("/", stock.cost, call("*", stock.catchability, Name("x"))))
    return [
        call("*", margin, call("-", derivative(stock.growth, "x"), scenario.discount)),
        call("*", derivative(margin, "x"), stock.growth),
        derivative(margin, "t"),
    ]


def _linear_stock(scenario: Scenario) -> Stock:
    stock = scenario.stock
    if stock is None:
        cause = "Only a scenario for one stock has a singular stock."
        raise scenario.error("model", cause, "Give the model as `growth` and `parameters`.")
    if not is_linear(stock):
        key = "price" if "h" in names(stock.price) else "cost"
        cause = "There is no singular stock when price depends on catch or cost on effort."
        raise scenario.error(key, cause, "Leave h out of `price` and E out of `cost`.")
    return stock
