"""The solution of dy/ds = rate·y − (gain − loss) by its integrating factor.

Both the shadow price and the value still to come obey such an equation. Over a panel [a, b],

    y(a) = exp(−A(b))·y(b) + ∫ exp(−A)·(gain − loss) ds,    where A(s) = ∫ rate from a to s.

The integrals are Clenshaw-Curtis sums on panels (see `ocp.core.chebyshev`).
Each panel has its own factor, so nothing underflows however steep the discount.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.special import exprel

from ocp.core.chebyshev import Chebyshev, subdivide
from ocp.core.expression import Array
from ocp.core.roots import Mask
from ocp.fishery.analytic.scope import UNDEFINED, Unavailable

Equation = Callable[[Array], tuple[Any, Any, Any]]  # rate, gain and loss at the given times

PANEL = Chebyshev(24)
RESOLVED = 1e-10  # the last terms of a series; its integral is better by some powers of ten
CONSTANT = 1e-12
MOST_DECAY = 8.0  # of A over a panel
MOST_PANELS, MOST_SPLITS, PARTS = 10_000, 30, 4


@dataclass(frozen=True)
class Panels:
    """For each panel between `edges`: y(left) = factor·y(right) + income."""

    edges: Array
    factor: Array
    income: Array

    def backward(self, last: float) -> Array:
        """y at every edge, from its last value."""
        steps = zip(self.factor[::-1].tolist(), self.income[::-1].tolist(), strict=True)
        values = accumulate(steps, lambda y, step: step[0] * y + step[1], initial=last)
        return np.array(list(values))[::-1]

    def forward(self, first: float) -> Array:
        """y at every edge, from its first value."""
        steps = zip((1 / self.factor).tolist(), self.income.tolist(), strict=True)
        return np.array(list(accumulate(steps, lambda y, s: s[0] * (y - s[1]), initial=first)))


def integrate(equation: Equation, edges: Array) -> Panels:
    """Panels whose edges include those given, which ascend."""
    largest, most = 0.0, MOST_PANELS + len(edges)

    def examine(left: Array, right: Array) -> tuple[Array, Mask]:
        nonlocal largest
        rate, source, size = _sample(equation, PANEL.times(left, right))
        largest = max(largest, size.max(initial=0.0))
        factor, income, done = _sums(rate, source, size + 1e-6 * largest, right - left)
        return np.column_stack([factor, income]), ~done & (right - left > 1e-13 * right)  # a kink

    fine, sums, rough = subdivide(examine, edges, PARTS, MOST_SPLITS, most)
    if rough.sum() > most:
        raise Unavailable("the path varies too fast, for its length, to be integrated")
    return Panels(fine, *sums.T)


def _sample(equation: Equation, times: Array) -> tuple[Array, Array, Array]:
    """The rate and the source at every node, and the size of the source's parts in each panel."""
    rate, gain, loss, _ = np.broadcast_arrays(*equation(times), times)
    if not np.isfinite(rate + gain + loss).all():
        raise Unavailable(UNDEFINED)
    return rate, gain - loss, (np.abs(gain) + np.abs(loss)).max(axis=1)


def _sums(rate: Array, source: Array, size: Array, width: Array) -> tuple[Array, Array, Any]:
    """Each panel's factor and income, and whether they can be trusted."""
    decay = width[:, None] * (rate @ PANEL.integral)
    weighted = np.exp(-decay) * source
    fastest = np.abs(rate).max(axis=1)
    resolved = (
        (fastest * width <= MOST_DECAY)
        & (PANEL.tail(rate) * width <= RESOLVED)
        & (PANEL.tail(weighted) <= RESOLVED * size * np.exp(-decay.min(axis=1)))
    )
    # Once the stock has settled the integral is known, however long the panel.
    constant = (np.ptp(rate, axis=1) <= CONSTANT * fastest) & (
        np.ptp(source, axis=1) <= CONSTANT * size
    )
    known = source[:, 0] * exprel(-decay[:, -1])
    income = width * np.where(resolved, weighted @ PANEL.integral[:, -1], known)
    return np.exp(-decay[:, -1]), income, resolved | constant
