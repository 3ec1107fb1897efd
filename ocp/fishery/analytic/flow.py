"""The stock through time with effort on a bound: in closed form for the named growth laws.

With fishing mortality f = q·E constant, Gompertz growth is linear in y = ln(x/K), and
Pella-Tomlinson growth (logistic for m = 2) is linear in u = (x/K)^(1 − m):

    dy/ds = −r·y − f,    du/ds = r − (r − (m − 1)·f)·u.
"""

import math
import warnings
from typing import Any

import numpy as np
from scipy.special import exprel

from ocp.core.expression import Array, names
from ocp.core.outcome import Kind
from ocp.fishery.analytic.model import Model
from ocp.fishery.analytic.scope import Unavailable

EXTINCT = 1e-100  # of the initial stock: a mined stock stays here, where derivatives are finite
TOLERANCE = 1e-13  # on ln x
FASTEST = 1e8  # change in ln x, over the time in which it first changes much
MOST_STEPS = 4000  # to settle; what changes with time may take 25 times as many
BREAKS_DOWN = "the stock runs out, or its growth is undefined, with effort on a bound"


def flow(model: Model, kind: Kind, x: float, s: float, elapsed: Any) -> Any:
    """The stock after each time `elapsed`, from stock `x` at time `s`."""
    law = model.stock.law if model.closed_form.get(kind) else None
    later = (
        _integrate(model, kind, x, s, elapsed) if law is None else _solve(model, kind, x, elapsed)
    )
    return np.maximum(later, EXTINCT * model.initial)


def _solve(model: Model, kind: Kind, x: float, elapsed: Any) -> Any:
    parameters = model.scenario.parameters
    r, capacity = parameters["r"], parameters["K"]
    mortality = model.effort[kind](x, 0.0) * model.catch(1.0, 0.0)
    if model.stock.law == "gompertz":
        return capacity * np.exp(_linear(math.log(x / capacity), -mortality, r, elapsed))
    power = 1.0 if model.stock.law == "logistic" else parameters["m"] - 1
    first = np.float_power(x / capacity, -power)
    return capacity * _linear(first, r, r - power * mortality, elapsed) ** (-1 / power)


def _linear(first: float, source: float, decay: float, elapsed: Any) -> Any:
    """The solution of dy/ds = source − decay·y."""
    return first * np.exp(-decay * elapsed) + source * elapsed * exprel(-decay * elapsed)


def _integrate(model: Model, kind: Kind, x: float, s: float, elapsed: Any) -> Any:
    """By LSODA in ln x, which takes long steps once the stock has settled."""
    from scipy.integrate import ODEintWarning, odeint

    widest, pace = -math.log(EXTINCT), model.pace(kind, x, s)
    growth, floor = model.net_growth[kind], math.log(EXTINCT * model.initial / x)

    def rate(change: Array, since: float) -> float:
        """Bounded, since a trial step may land anywhere."""
        stock = x * np.exp(min(max(change[0], floor), widest))
        value = float(growth(stock, s + since) / stock)
        if math.isnan(value) or (change[0] < floor and value * pace < -FASTEST):
            raise Unavailable(BREAKS_DOWN)
        return min(max(value, -FASTEST / pace), FASTEST / pace)

    times, back = np.unique(np.append(elapsed, 0.0), return_inverse=True)
    options = {"h0": 1e-6 * pace, **_limits(model, kind)}
    with warnings.catch_warnings(action="error", category=ODEintWarning):
        try:
            changes = odeint(rate, [0.0], times, rtol=TOLERANCE, atol=TOLERANCE, **options)
        except ODEintWarning:
            raise Unavailable(BREAKS_DOWN) from None
    return x * np.exp(changes[back[:-1], 0]).reshape(np.shape(elapsed))


def _limits(model: Model, kind: Kind) -> dict[str, float]:
    """Steps must be short enough to pass over no entry of a table."""
    if "t" not in names(model.stock.growth, model.stock.catchability, model.bounds[kind]):
        return {"mxstep": MOST_STEPS}
    return {"mxstep": 25 * MOST_STEPS, "hmax": np.diff([0.0, *model.breaks, model.span]).min()}
