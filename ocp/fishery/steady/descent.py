"""Which of two locally optimal stocks is better, for an owner who stands at the larger one.

The owner can stay, or fish down to the smaller. The value V of fishing down follows from dynamic
programming, in small steps of stock from the lower end up:
δV(x + dx) = max over E of (1 − β)·π + β·δV(x), with β = exp(−δ·dx/(h − F)),
where π is profit, h the catch, F growth and δ the discount rate (Bellman 1957).
"""

import numpy as np

from ocp.core.expression import Array
from ocp.core.roots import Index
from ocp.fishery.steady.sustained import Fishery

STEPS = 160
# Harvest rates to choose from, as multiples of the stock's own rate. The last is all but a pulse.
RATES = np.array([0, *np.geomspace(3e-3, 30, 46), 1e7])


def rent_of_descent(
    fishery: Fishery, members: Index, low: Array, high: Array, rent: Array
) -> Array:
    """δV at `high`, where `rent` is δV at `low`. It is −inf if the limits bar the way down."""
    fishery = fishery.take(members[:, None])
    low, width, rent = low[:, None], (high - low)[:, None] / STEPS, rent[:, None]
    least = 1e-3 * np.abs(fishery.value("growth", 0.75 * fishery.capacity))  # where growth is 0
    for step in range(STEPS):
        x = low + (step + 0.5) * width
        growth, power = fishery.value("growth", x), fishery.value("catchability", x) * x
        natural = np.abs(growth) + fishery.discount * x + least
        extra = np.where(RATES > 0, np.maximum(growth, 0) + RATES * natural, 0)
        effort = fishery.clip(extra / power)
        speed = power * effort - growth
        weight = -np.expm1(-fishery.discount * width / speed)
        gains = weight * fishery.profit(x, effort) + (1 - weight) * rent
        possible = (speed > 0) & fishery.obeys(x, effort) & ~np.isnan(gains)
        rent = np.where(possible, gains, -np.inf).max(axis=1, keepdims=True)
    return rent[:, 0]
