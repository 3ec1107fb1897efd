"""The one-step CPUE regression, after Borbón González.

From x = U_n−1/q, dx/dt = F(x) − q·E_n−1/Δ·x is integrated over one period, and q·x predicts U_n.
"""

from functools import cache

import casadi
import numpy as np

from ocp.files.tables.history import History
from ocp.fitting.estimators.base import Estimator, Model, Prediction, filled, lagged, single_index
from ocp.fitting.symbolic import growth, law_parameters, runge_kutta

STEPS = 8  # in one block


def predict(history: History, model: Model) -> Prediction:
    index, _, earlier_index, earlier_effort = lagged(history)
    q, advance = model.q[0], _block(model.law).map(len(history))
    log_stock = casadi.log(casadi.DM(filled(earlier_index)).T / q)
    lengths = casadi.DM(np.append(history.period[0], history.period[:-1])).T
    mortality = q * casadi.DM(filled(earlier_effort)).T / lengths
    for _ in range(model.fineness):
        log_stock = advance(log_stock, mortality, lengths / model.fineness, model.parameters)
    observed = np.where(np.isnan(earlier_index), np.nan, index)
    return Prediction([observed], [q * casadi.exp(log_stock).T], casadi.DM(filled(index)) / q)


@cache
def _block(law: str) -> casadi.Function:
    """Steps in ln x, in which any fishing mortality is integrated without error."""
    start, mortality, length = (casadi.SX.sym(name) for name in ("y", "mortality", "length"))
    parameters, y = law_parameters(law), start

    def rate(y: casadi.SX) -> casadi.SX:
        x = casadi.exp(y)
        return growth(law)(x, parameters) / x - mortality

    for _ in range(STEPS):
        y, _ = runge_kutta(rate, y, length / STEPS)
    return casadi.Function("block", [start, mortality, length, parameters], [y])


ESTIMATOR = Estimator(
    title="the one-step CPUE regression",
    quantity="CPUE",
    abundance=single_index,
    predict=predict,
    has_initial=False,
    integrates=True,
)
