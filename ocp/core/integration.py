"""Integration of small, possibly stiff equations, where failing is an answer too."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ocp.core.expression import Array


def integrate(
    rates: Callable[[Array, float], ArrayLike],
    start: ArrayLike,
    times: Array,
    tolerance: float,
    sizes: Array | float = 1.0,
    **options: object,
) -> Array | None:
    """The solution at each time by LSODA, or None if it breaks down. `options` go to `odeint`."""
    from scipy.integrate import ODEintWarning, odeint

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ODEintWarning)
        values, info = odeint(
            rates, start, times, rtol=tolerance, atol=tolerance * sizes, full_output=True, **options
        )
    sound = info["message"] == "Integration successful." and np.isfinite(values).all()
    return np.asarray(values) if sound else None
