"""What an estimator is: a prediction of some observed series from the parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import casadi
import numpy as np

from ocp.core.expression import Array
from ocp.core.growth import LAWS
from ocp.core.symbolic import Symbolic
from ocp.files.tables.history import History
from ocp.files.tables.index import Index


@dataclass(frozen=True)
class Model:
    """The unknowns of a fit, as symbols, and its options."""

    law: str
    parameters: Symbolic  # the law's, in its order
    initial: Symbolic
    q: Sequence[Symbolic]  # one for each index
    weights: tuple[float, float]
    fineness: int  # an estimator that integrates takes this many times its fewest steps


@dataclass(frozen=True)
class Prediction:
    """Each series has the rows of its index. An observation that is nan does not count."""

    observed: Sequence[Array]
    predicted: Sequence[Symbolic]
    stock: Symbolic  # in each period, as an index of that period would measure it
    edges: Symbolic | None = None  # the stock at each period's start, and at the last one's end


def by_period(history: History) -> Mapping[str, Index]:
    """The indices or else catch ÷ effort, with a row for every period."""
    own = {name: history.padded(index) for name, index in history.observations.items()}
    return {n: own.get(n) or history.periodic(values) for n, values in history.abundance.items()}


def by_time(history: History) -> Mapping[str, Index]:
    """The same, but an index whose times are not the periods keeps its own."""
    return {
        name: history.padded(index) if history.is_periodic(index) else index
        for name, index in history.observations.items()
    } or by_period(history)


@dataclass(frozen=True)
class Estimator:
    title: str
    quantity: str  # what is predicted
    predict: Callable[[History, Model], Prediction] | None  # None if the stock's path is random
    abundance: Callable[[History], Mapping[str, Index]] = by_period  # each is q × the stock
    reach: float = 0.0  # how many years after the last catch an index may be, if it is `timed`
    lognormal: bool = False  # a likelihood with a sigma for each index; else least squares
    has_initial: bool = True
    weighted: bool = False  # whether it uses `Model.weights`
    integrates: bool = False  # so its accuracy depends on `Model.fineness`
    fastest: float = 10.0  # the greatest r × period that is searched
    discrete: bool = False  # if so, `fastest` is part of the model, and no stand-in for infinity
    laws: tuple[str, ...] = tuple(LAWS)

    @property
    def timed(self) -> bool:
        return self.abundance is by_time

    @property
    def stochastic(self) -> bool:
        return self.predict is None


def follow(step: casadi.Function, model: Model, inputs: Array) -> tuple[Symbolic, Symbolic]:
    """Chain `step(x, input, parameters) -> (next x, y)` over the columns of `inputs`.

    Gives x before and after every step, and each y.
    """
    inputs = np.atleast_2d(inputs)
    after, outputs = step.mapaccum(inputs.shape[1])(model.initial, inputs, model.parameters)
    return casadi.vertcat(model.initial, after.T), outputs.T


def single_index(history: History) -> Mapping[str, Index]:
    history.only_index("This method")
    return by_period(history)


def lagged(history: History) -> tuple[Array, Array, Array, Array]:
    """The one index U and the effort E that goes with it (catch = U·E), then each a period ago."""
    index = history.only_index("This method")
    effort = history.catch / index
    if history.effort is not None and history.is_cpue(index):
        effort = np.where(np.isnan(history.effort), effort, history.effort)
    return index, effort, np.append(np.nan, index[:-1]), np.append(np.nan, effort[:-1])


def filled(series: Array) -> Array:
    """`series` with a harmless value in its gaps, whose predictions are never used."""
    known = np.isfinite(series)
    return np.where(known, series, series[known].mean() if known.any() else 1.0)
