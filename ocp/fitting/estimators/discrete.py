"""Observation error in discrete time (Polacheck, Hilborn and Punt 1993).

x′ = x + F(x)·Δ − C. Each index is q × the stock at the period's start × lognormal error.
"""

import casadi
import numpy as np

from ocp.files.tables.history import History
from ocp.fitting.estimators.base import Estimator, Model, Prediction, follow
from ocp.fitting.symbolic import growth, law_parameters


def predict(history: History, model: Model) -> Prediction:
    x, inputs, parameters = casadi.SX.sym("x"), casadi.SX.sym("in", 2), law_parameters(model.law)
    catch, length = casadi.vertsplit(inputs)
    after = x + length * growth(model.law)(x, parameters) - catch
    step = casadi.Function("step", [x, inputs, parameters], [after, x])
    edges, stock = follow(step, model, np.vstack([history.catch, history.period]))
    return Prediction(list(history.abundance.values()), [q * stock for q in model.q], stock, edges)


ESTIMATOR = Estimator(
    title="observation error in discrete time",
    quantity="log index",
    predict=predict,
    lognormal=True,
    fastest=2.0,  # beyond it the unfished stock oscillates, and can mimic any noise
    discrete=True,
)
