"""Observation error in continuous time (Pella and Tomlinson 1969).

dx/dt = F(x) − C/Δ within a period of length Δ and catch C, integrated by the classical Runge-Kutta
method. Each index is q × the period's mean stock × lognormal error.
"""

from functools import cache

import casadi
import numpy as np

from ocp.files.tables.history import History
from ocp.fitting.estimators.base import Estimator, Model, Prediction, follow
from ocp.fitting.symbolic import growth, law_parameters, runge_kutta

STEPS = 5  # in one block
FIRST_BLOCKS = 6  # a stock far above K falls steeply, so the first period's steps start small


def predict(history: History, model: Model) -> Prediction:
    blocks = np.full(len(history), model.fineness)
    blocks[0] *= FIRST_BLOCKS
    owners = np.repeat(np.arange(len(history)), blocks)
    shares = np.full(STEPS * len(owners), 1 / (STEPS * model.fineness))
    shares[: STEPS * blocks[0]] = np.diff(np.linspace(0, 1, STEPS * blocks[0] + 1) ** 4)
    lengths = history.period * shares.reshape(-1, STEPS).T
    inputs = np.vstack([history.catch[owners] / history.period, lengths])
    path, areas = follow(_block(model.law), model, inputs)
    by_period = casadi.Sparsity.triplet(len(history), len(owners), owners, range(len(owners)))
    stock = casadi.DM(by_period, 1 / history.period) @ areas
    edges = path[[0, *np.cumsum(blocks)]]
    return Prediction(list(history.abundance.values()), [q * stock for q in model.q], stock, edges)


@cache
def _block(law: str) -> casadi.Function:
    start, inputs = casadi.SX.sym("x"), casadi.SX.sym("inputs", 1 + STEPS)
    harvest, *lengths = casadi.vertsplit(inputs)
    parameters, x, area = law_parameters(law), start, 0
    for length in lengths:
        x, more = runge_kutta(lambda x: growth(law)(x, parameters) - harvest, x, length)
        area += more
    return casadi.Function("block", [start, inputs, parameters], [x, area])


ESTIMATOR = Estimator(
    title="observation error in continuous time",
    quantity="log index",
    predict=predict,
    lognormal=True,
    integrates=True,
)
