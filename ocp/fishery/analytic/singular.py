"""The singular stock: where G(x, t) of `ocp.fishery.golden_rule` falls through zero.

Roots are bracketed on a grid of stocks and bisected. Of several, the best has the greatest ∫G dx.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ocp.core.expression import Array, closure, evaluate, names
from ocp.core.roots import bisect
from ocp.core.scenario import Scenario
from ocp.fishery.golden_rule import linear_terms
from ocp.fishery.msy import carrying_capacity

# Stocks to scan, as shares of the carrying capacity.
SHARES = np.concatenate(
    [np.logspace(-30, -3, 82)[:-1], np.logspace(-3, 1, 401), np.logspace(1, 9, 81)[1:]]
)
ROUNDING = 1e-13  # of G's largest term: below it, G has no sign
TIMES_AT_ONCE = 256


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
        terms = linear_terms(scenario)
        assert scenario.stock is not None
        self.moves = "t" in names(*terms)
        self._terms = [closure(term) for term in terms]
        self._stock, self._parameters = scenario.stock, scenario.parameters
        self._initial = scenario.states[0].initial

    def __call__(self, x: Any, t: Any) -> Any:
        """G, or exactly zero where its terms cancel to rounding."""
        total, size = self._sum(x, t)
        return np.where(np.abs(total) <= ROUNDING * size, 0.0, total)

    def exact(self, x: Any, t: Any) -> Any:
        return self._sum(x, t)[0]

    def best_root(self, times: Array) -> Array:
        """Of the roots at which G falls, the one where ∫G dx is greatest."""
        capacity = carrying_capacity(self._stock.growth, self._values(0.0, times[0]))
        x, t = SHARES * (capacity if capacity > 0 else self._initial or 1.0), times[:, None]
        caught = evaluate(self._stock.catchability, self._values(x, t)) > 0
        gain = np.nan_to_num(np.where(caught, self(x, t), 0.0), posinf=0.0, neginf=0.0)
        # A point with no sign takes no part, so a bracket may span several.
        signed = np.maximum.accumulate(np.where(gain != 0, np.arange(len(x)), 0), axis=1)[:, :-1]
        falls = (np.take_along_axis(gain, signed, axis=1) > 0) & (gain[:, 1:] < 0)
        between = np.maximum.accumulate(falls, axis=1)
        worth = np.cumsum(between * (gain[:, 1:] + gain[:, :-1]) * np.diff(x), axis=1)
        best = np.argmax(np.where(falls, worth, -np.inf), axis=1)
        low, high = x[signed[np.arange(len(times)), best]], x[best + 1]
        _, root = bisect(lambda x: self.exact(x, times) > 0, low, high)
        return np.where(falls.any(axis=1), root, np.nan)

    def _sum(self, x: Any, t: Any) -> tuple[Any, Any]:
        values = self._values(x, t)
        with np.errstate(all="ignore"):
            terms = [term(values) for term in self._terms]
            return sum(terms, 0.0 * x * t), sum(map(abs, terms))

    def _values(self, x: Any, t: Any) -> Mapping[str, Any]:
        return {**self._parameters, "x": x, "t": t}
