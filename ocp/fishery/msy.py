"""The reference points of growth F(x) alone (Schaefer 1954).

Maximum sustainable yield is at the stock where F′(x) = 0, with the catch F and the effort F/(q·x).
The carrying capacity, or unfished stock, is the largest x at which F falls through zero.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ocp.core.calculus import derivative
from ocp.core.expression import Expr, closure, evaluate, names
from ocp.core.roots import bisect
from ocp.core.scenario import Stock

# A typed growth law says nothing of its units, so points are sought over every plausible size.
STOCKS = np.geomspace(1e-20, 1e25, 4501)


@dataclass(frozen=True)
class Point:
    """A stock, with the catch and the effort that hold it steady."""

    biomass: float
    catch: float
    effort: float


def msy_point(stock: Stock, parameters: Mapping[str, float], t: float = 0.0) -> Point:
    """The highest peak of growth at time `t`. It is all nan if growth has no positive peak."""
    values = {**parameters, "t": t}
    catch, biomass = max(
        ((float(evaluate(stock.growth, {**values, "x": x})), x) for x in _peaks(stock, values)),
        default=(math.nan, math.nan),
    )
    if not catch > 0:
        return Point(math.nan, math.nan, math.nan)
    catchability = float(evaluate(stock.catchability, {**values, "x": biomass}))
    effort = catch / (catchability * biomass) if catchability > 0 else math.nan
    return Point(biomass, catch, effort)


def _peaks(stock: Stock, values: Mapping[str, float]) -> list[float]:
    """The stocks at which F′ turns from positive to negative."""
    gradient = derivative(stock.growth, "x")
    slopes = np.broadcast_to(evaluate(gradient, {**values, "x": STOCKS}), STOCKS.shape)
    stocks, slopes = STOCKS[slopes != 0], slopes[slopes != 0]

    def slope(x: float) -> float:
        return float(evaluate(gradient, {**values, "x": x}))

    turns = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] < 0))
    return [float(brentq(slope, stocks[i], stocks[i + 1], xtol=1e-40, rtol=1e-15)) for i in turns]


def carrying_capacity(growth: Expr, values: Mapping[str, Any]) -> Any:
    """The unfished stock, or nan if growth never ends. `values` may hold arrays of parameters."""
    used = {name: np.asarray(values[name], float)[..., None] for name in names(growth) - {"x"}}
    # Under strong depensation growth is positive only just below a parameter's value.
    nodes = [STOCKS[::25], *(np.abs(value) * (1 - 1e-6) for value in used.values())]
    shape = np.broadcast_shapes(*(node.shape[:-1] for node in nodes))
    grid = np.sort(np.concatenate([np.broadcast_to(n, (*shape, n.shape[-1])) for n in nodes], -1))
    rate = closure(growth)
    with np.errstate(all="ignore"):
        grows = np.broadcast_to(rate({**used, "x": grid}) > 0, grid.shape)
        turns = grows[..., :-1] & ~grows[..., 1:]
        last = turns.shape[-1] - 1 - np.argmax(turns[..., ::-1], axis=-1, keepdims=True)
        low, high = (np.take_along_axis(grid, last + step, -1) for step in (0, 1))
        _, capacity = bisect(lambda x: rate({**used, "x": x}) > 0, low, high)
        # Growth such as x·exp(−x) ends only by underflow.
        real = ~(np.abs(rate({**used, "x": 0.999 * capacity})) < 1e-250)
    return np.where(turns.any(-1, keepdims=True) & real, capacity, np.nan)[..., 0][()]
