"""The reference points of growth F(x) alone (Schaefer 1954).

Maximum sustainable yield is at the stock where F′(x) = 0, with the catch F and the effort F/(q·x).
The carrying capacity, or unfished stock, is the largest x at which F falls through zero.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ocp.core.calculus import derivative
from ocp.core.expression import Array, Expr, closure, evaluate, names
from ocp.core.roots import Mask, bisect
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
    biomass = peak_of(stock.growth, values)
    catch, catchability = (
        float(evaluate(expr, {**values, "x": biomass}))
        for expr in (stock.growth, stock.catchability)
    )
    return Point(biomass, catch, catch / (catchability * biomass) if catchability > 0 else math.nan)


def peak_of(growth: Expr, values: Mapping[str, float]) -> float:
    """The stock at which growth is greatest, of those at which F′ turns negative. Or nan."""
    gradient = derivative(growth, "x")

    def slope(x: Array) -> Array:
        return np.asarray(evaluate(gradient, {**values, "x": x}) + 0 * x)

    slopes = slope(STOCKS)
    stocks, slopes = STOCKS[slopes != 0], slopes[slopes != 0]
    turns = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] < 0))
    peaks = bisect(lambda x: slope(x) > 0, stocks[turns], stocks[turns + 1])[1]
    catches = np.nan_to_num(evaluate(growth, {**values, "x": peaks}))
    return float(peaks[catches.argmax()]) if (catches > 0).any() else math.nan


def drawn_references(growth: Expr, values: Mapping[str, Any], usual: float) -> tuple[Any, Any]:
    """Bmsy and Fmsy where `values` hold arrays of parameters, and Bmsy is `usual` for some."""
    gradient, at = derivative(growth, "x"), {**values, "x": usual}
    curvature = derivative(gradient, "x")
    span = np.log(usual) + np.multiply.outer([-12, 12], np.ones(np.shape(evaluate(growth, at))))

    def is_below(z: Array) -> Mask:
        """Below the peak growth rises, or under depensation it bends upward."""
        at["x"] = np.exp(z)
        convex = (evaluate(curvature, at) > 0) & (at["x"] < usual)
        return np.asarray((evaluate(gradient, at) > 0) | convex)

    at["x"] = np.exp(bisect(is_below, span[0], span[1])[1])
    return at["x"], evaluate(growth, at) / at["x"]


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
