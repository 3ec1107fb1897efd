"""Observation error in continuous time (Pella and Tomlinson 1969).

dx/dt = F(x) − C/Δ within a period of length Δ and catch C, integrated by the classical Runge-Kutta
method. Each index is q × the stock at its instant, or its span's mean, × lognormal error.
"""

from functools import cache

import casadi
import numpy as np

from ocp.core.expression import Array
from ocp.core.symbolic import Symbolic
from ocp.files.tables.history import History
from ocp.files.tables.index import SAME_TIME, Index
from ocp.fitting.estimators.base import Estimator, Model, Prediction, by_time, follow
from ocp.fitting.symbolic import growth, law_parameters, runge_kutta

STEPS = 5  # in one block
FIRST_BLOCKS = 6  # a stock far above K falls steeply, so the first period's steps start small


def predict(history: History, model: Model) -> Prediction:
    indices, periods = list(by_time(history).values()), history.periodic(history.catch)
    cuts = np.unique(np.concatenate([t for i in (periods, *indices) for t in (i.start, i.end)]))
    cuts = cuts[np.append(True, np.diff(cuts) > SAME_TIME)]  # they part the time into pieces
    blocks = np.full(len(cuts) - 1, model.fineness)
    blocks[0] *= FIRST_BLOCKS
    owners = np.repeat(np.arange(len(blocks)), blocks)
    shares = np.full(STEPS * len(owners), 1 / (STEPS * model.fineness))
    shares[: STEPS * blocks[0]] = np.diff(np.linspace(0, 1, STEPS * blocks[0] + 1) ** 4)
    lengths = np.diff(cuts)[owners] * shares.reshape(-1, STEPS).T
    rates = (history.catch / history.period)[history.holding(Index(cuts, cuts, cuts))[owners]]
    path, areas = follow(_block(model.law), model, np.vstack([rates, lengths]))
    before = np.append(0, np.cumsum(blocks))  # how many blocks lie before each cut

    def places(times: Array) -> list[int]:
        return list(before[np.searchsorted(cuts, times - SAME_TIME)].tolist())

    def measured(index: Index) -> Symbolic:
        return _means(path, areas, places(index.start), places(index.end), index.end - index.start)

    stock = measured(periods)
    seen = [stock if _has_periods(history, index) else measured(index) for index in indices]
    predicted = [q * each for q, each in zip(model.q, seen, strict=True)]
    return Prediction([i.values for i in indices], predicted, stock, path[places(history.edges)])


def _has_periods(history: History, index: Index) -> bool:
    return len(index) == len(history) and history.is_periodic(index)


def _means(
    path: Symbolic, areas: Symbolic, firsts: list[int], stops: list[int], lengths: Array
) -> Symbolic:
    """The mean stock over each run of blocks or, where it has none, the stock at that point."""
    count = areas.numel()
    entries = [
        (row, column, 1 / length if stop > first else 1.0)
        for row, (first, stop, length) in enumerate(zip(firsts, stops, lengths, strict=True))
        for column in range(first, stop) or [count + first]
    ]
    rows, columns, values = map(list, zip(*entries, strict=True))
    matrix = casadi.DM.triplet(rows, columns, values, len(firsts), 2 * count + 1)
    return matrix @ casadi.vertcat(areas, path)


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
    abundance=by_time,
    lognormal=True,
    integrates=True,
)
