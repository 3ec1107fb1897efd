"""Tomlinson's fit to effort.

Each period is ten Euler steps, with a tenth of its catch in each. Its mean stock is the mean of
the eleven points, and its predicted effort is catch ÷ (q × mean stock).
"""

import casadi
import numpy as np

from ocp.files.tables.history import History
from ocp.files.tables.index import Index
from ocp.fitting.estimators.base import Estimator, Model, Prediction, follow
from ocp.fitting.symbolic import growth, law_parameters

STEPS = 10


def predict(history: History, model: Model) -> Prediction:
    start, inputs, parameters = (
        casadi.SX.sym("x"),
        casadi.SX.sym("in", 2),
        law_parameters(model.law),
    )
    (catch, length), points = casadi.vertsplit(inputs), [start]
    for _ in range(STEPS):
        x = points[-1]
        points.append(x + (length * growth(model.law)(x, parameters) - catch) / STEPS)
    mean = sum(points) / len(points)
    step = casadi.Function("step", [start, inputs, parameters], [points[-1], mean])
    edges, stock = follow(step, model, np.vstack([history.catch, history.period]))
    _, effort = history.fishing("This method")
    return Prediction([effort], [casadi.DM(history.catch) / (model.q[0] * stock)], stock, edges)


def _cpue(history: History) -> dict[str, Index]:
    return {"cpue": history.periodic(history.fishing("This method")[0])}


ESTIMATOR = Estimator(
    title="Tomlinson's fit to effort",
    quantity="effort",
    abundance=_cpue,
    predict=predict,
)
