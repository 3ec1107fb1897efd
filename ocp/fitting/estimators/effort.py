"""Tomlinson's fit to effort.

Each period is ten Euler steps, with a tenth of its catch in each. Its mean stock is the mean of
the eleven points, and its predicted effort is catch ÷ (q × mean stock).
"""

import casadi

from ocp.files.tables.history import History
from ocp.fitting.estimators.base import Estimator, Model, Prediction, follow
from ocp.fitting.symbolic import growth, law_parameters

STEPS = 10


def predict(history: History, model: Model) -> Prediction:
    start, catch, parameters = casadi.SX.sym("x"), casadi.SX.sym("catch"), law_parameters(model.law)
    points = [start]
    for _ in range(STEPS):
        x = points[-1]
        points.append(x + (history.period * growth(model.law)(x, parameters) - catch) / STEPS)
    mean = sum(points) / len(points)
    step = casadi.Function("step", [start, catch, parameters], [points[-1], mean])
    edges, stock = follow(step, model, history.catch)
    _, effort = history.fishing("This method")
    return Prediction([effort], [casadi.DM(history.catch) / (model.q[0] * stock)], stock, edges)


ESTIMATOR = Estimator(
    title="Tomlinson's fit to effort",
    quantity="effort",
    abundance=lambda history: {"cpue": history.fishing("This method")[0]},
    predict=predict,
)
