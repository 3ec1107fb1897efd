"""Schnute's (1977) regression, with the weights of Dreyfus-León and Manzo-Monroy (1993).

ln(U_n/U_n−1) = r·Δ − q·x_n − r·Δ/(qK)·y_n, where x_n = P1·E_n−1 + (1 − P1)·E_n and
y_n = P3·U_n−1 + (1 − P3)·U_n.
"""

import casadi
import numpy as np

from ocp.files.tables.history import History
from ocp.fitting.estimators.base import Estimator, Model, Prediction, filled, lagged, single_index


def predict(history: History, model: Model) -> Prediction:
    index, effort, earlier_index, earlier_effort = lagged(history)
    (p1, p3), (r, capacity), q = model.weights, casadi.vertsplit(model.parameters), model.q[0]
    x = casadi.DM(filled(p1 * earlier_effort + (1 - p1) * effort))
    y = casadi.DM(filled(p3 * earlier_index + (1 - p3) * index))
    lengths = p1 * np.append(history.period[0], history.period[:-1]) + (1 - p1) * history.period
    change = r * casadi.DM(lengths) * (1 - y / (q * capacity)) - q * x
    return Prediction([np.log(index / earlier_index)], [change], casadi.DM(filled(index)) / q)


ESTIMATOR = Estimator(
    title="Schnute's regression",
    quantity="change in log CPUE",
    abundance=single_index,
    predict=predict,
    has_initial=False,
    weighted=True,
    fastest=1e3,
    laws=("logistic",),
)
