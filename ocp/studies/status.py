"""A stock's status along a path, as the Kobe plot shows it.

    B/Bmsy = x(t) / Bmsy(t)        F/Fmsy = (h(t)/x(t)) / (MSY(t)/Bmsy(t))

x is the stock and h the catch. MSY and Bmsy follow the biology of the moment.
"""

import numpy as np

from ocp.core.expression import Array, names
from ocp.core.scenario import Scenario
from ocp.fishery.msy import msy_point
from ocp.policy.paths import Path

MSY_TIMES = 241  # at which a changing MSY is found, and between which it is interpolated


def has_msy(scenario: Scenario) -> bool:
    if not (scenario.stock and scenario.horizon):
        return False
    return msy_point(scenario.stock, scenario.parameters, scenario.horizon.start).catch > 0


def relative_to_msy(scenario: Scenario, path: Path) -> tuple[Array, Array]:
    """B/Bmsy and F/Fmsy on the path's grid."""
    assert scenario.stock is not None
    moves = "t" in names(scenario.stock.growth)
    times = np.linspace(path.start, path.end, MSY_TIMES if moves else 1)
    points = [msy_point(scenario.stock, scenario.parameters, t) for t in times]
    peak = np.interp(path.grid, times, [point.biomass for point in points])
    mortality = np.interp(path.grid, times, [point.catch / point.biomass for point in points])
    stock, catch = path.of("x")(path.grid), path.of("h")(path.grid)
    with np.errstate(all="ignore"):
        return stock / peak, catch / stock / mortality
