"""Maximum sustainable yield: the stock x at which growth F(x) peaks, and the effort F/(q·x)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ocp.core.calculus import derivative
from ocp.core.expression import evaluate
from ocp.core.scenario import Stock

# A typed growth law says nothing of its units, so peaks are sought over every plausible size.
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
