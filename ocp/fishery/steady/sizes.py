"""A natural size for each unknown of the first-order conditions, also for one that is zero.

The states' sizes are known. Any other unknown takes the least change that would matter to an
equation whose other terms have a size.
"""

import numpy as np

from ocp.core.expression import Array
from ocp.fishery.steady.conditions import REMNANT, Conditions


@np.errstate(all="ignore")
def natural_sizes(conditions: Conditions, z: Array, slopes: Array, discount: float) -> Array:
    """`slopes` are the magnitudes of the Jacobian at z."""
    x, u, costates = conditions.x, conditions.u, conditions.costates
    given = np.where(conditions.start != 0, np.abs(conditions.start), 1.0)
    sizes = np.zeros(conditions.size)
    sizes[x] = np.maximum(np.abs(z[x]), np.where(conditions.stocks, REMNANT, 1e-3) * given)
    by_rates = _least_change(slopes[x], sizes, u)
    natural = (
        by_rates
        if by_rates.all()
        else np.where(by_rates, by_rates, _least_change(slopes, sizes, u))
    )
    sizes[u] = _at_least(natural, z[u])
    # Every term of an equation may vanish with the costates, so the payoff gives them a floor.
    pace = slopes[x] @ sizes / sizes[x] + (discount if discount < np.inf else 0)
    payoff = sizes[x] @ slopes[costates] @ sizes + sizes[u] @ slopes[u] @ sizes
    floor = np.where(pace > 0, 1e-3 * payoff / (pace * np.maximum(sizes[x], given)), 0)
    sizes[costates] = _at_least(
        np.maximum(_least_change(slopes, sizes, costates), floor), z[costates]
    )
    multipliers = conditions.multipliers
    sizes[multipliers] = _at_least(_least_change(slopes, sizes, multipliers), z[multipliers])
    return sizes


def _least_change(slopes: Array, sizes: Array, unknowns: slice) -> Array:
    """0 for an unknown that stands in no equation with a size."""
    changes = (slopes @ sizes)[:, None] / slopes[:, unknowns]
    least = np.where(changes > 0, changes, np.inf).min(axis=0)
    return np.where(least < np.inf, least, 0)


def _at_least(sizes: Array, values: Array) -> Array:
    sizes = np.maximum(sizes, np.abs(values))
    return np.where(sizes > 0, sizes, 1.0)
