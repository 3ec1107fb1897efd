"""Small, possibly stiff equations dy/dt = f(y, t), where failing is an answer too.

LSODA changes between Adams and backward differentiation formulas as stiffness comes and goes
(Petzold 1983, SIAM Journal on Scientific and Statistical Computing 4).
"""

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
    """y at each of `times`, from `start` at the first, or None if the integration breaks down.

    `rates` is f, `tolerance` is relative to y plus its `sizes`, and `options` go to `odeint`.
    """
    from scipy.integrate import ODEintWarning, odeint

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ODEintWarning)
        values, info = odeint(
            rates, start, times, rtol=tolerance, atol=tolerance * sizes, full_output=True, **options
        )
    ended = info["message"] == "Integration successful." or times[-1] == times[0]
    return np.asarray(values) if ended and np.isfinite(values).all() else None
