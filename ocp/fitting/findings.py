"""What every method finds: estimates, the stock's status and how far to trust them.

Uncertainty is that of logarithms. By the delta method, a quantity ψ has the standard error ψ·s and
the 95% interval ψ·exp(±1.96·s), where s² = gᵀVg, g = ∂ln ψ/∂θ and V is the covariance of θ.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ocp.core.expression import ZERO, Array, Name, evaluate
from ocp.core.growth import LAWS
from ocp.core.outcome import Check
from ocp.core.policies import Covariance
from ocp.core.scenario import Stock
from ocp.files.tables.index import Index
from ocp.fishery.msy import Point, msy_point
from ocp.fitting.priors import Z
from ocp.fitting.problem import Problem

Interval = tuple[float | None, float | None]

# Each measure of status, as powers of the stock, of fishing mortality and of the reference points.
STATUS: dict[str, dict[str, float]] = {
    "biomass": {"biomass": 1},
    "F": {"F": 1},
    "B_over_Bmsy": {"biomass": 1, "Bmsy": -1},
    "F_over_Fmsy": {"F": 1, "msy": -1, "Bmsy": 1},
}
WIDEST = 200.0  # of a logarithm's error, lest an interval overflow


@dataclass(frozen=True, eq=False)
class Joint:
    """The logarithms of some quantities, and their covariance in the same order.

    These are the parameters, `fleet_q`, `msy`, `Bmsy`, and the present `biomass` and `F`.
    """

    logs: Mapping[str, float]
    matrix: Array

    def value(self, powers: Mapping[str, float]) -> float:
        """Of the product of these powers of the quantities."""
        return math.exp(sum(power * self.logs[name] for name, power in powers.items()))

    def covariance(self, products: Sequence[Mapping[str, float]]) -> Array:
        """Of the logarithms of several such products."""
        rows = np.array([[p.get(name, 0.0) for name in self.logs] for p in products])
        matrix = rows @ self.matrix @ rows.T if products else np.zeros((0, 0))
        return np.asarray((matrix + matrix.T) / 2)

    def error(self, powers: Mapping[str, float]) -> float:
        return math.sqrt(max(float(self.covariance([powers])[0, 0]), 0.0))

    def interval(self, powers: Mapping[str, float]) -> tuple[float, float]:
        value, factor = self.value(powers), math.exp(Z * min(self.error(powers), WIDEST))
        return value / factor, value * factor


@dataclass(frozen=True, eq=False)
class Track:
    """A quantity through time, and the standard error of its logarithm."""

    times: Array
    values: Array
    errors: Array

    def band(self) -> tuple[Array, Array]:
        factor = np.exp(Z * np.minimum(self.errors, WIDEST))
        return self.values / factor, self.values * factor


@dataclass(frozen=True, eq=False)
class Path:
    """The logarithm of the stock or of F, its Jacobian in θ, and its variance were θ known."""

    times: Array
    logs: Array
    slopes: Array
    variance: Array | float = 0.0


def tracks(
    paths: Mapping[str, Path], logs: Mapping[str, float], slopes: Mapping[str, Array], spread: Array
) -> dict[str, Track]:
    """Each measure of status, given the reference points' `logs` and `slopes`, and V."""
    found = {}
    for name, powers in STATUS.items():
        first, *others = powers
        path = paths[first]
        values = np.exp(path.logs + sum(powers[n] * logs[n] for n in others))
        jacobian = path.slopes + sum(powers[n] * slopes[n] for n in others)
        variance = path.variance + (jacobian @ spread * jacobian).sum(axis=1)
        found[name] = Track(path.times, values, np.sqrt(np.maximum(variance, 0)))
    return found


@dataclass(frozen=True, eq=False)
class Fitted:
    """An observed series and its prediction. `ahead` are its one-step-ahead residuals."""

    name: str
    quantity: str
    index: Index
    predicted: Array
    residuals: Array
    ahead: Array | None = None


@dataclass(frozen=True)
class Rival:
    """Another local optimum, and how much higher its negative log-likelihood is."""

    rise: float
    parameters: dict[str, float]
    is_knife_edge: bool = False
    is_minimum: bool = True  # or else only where a descent had to stop


@dataclass(frozen=True, eq=False)
class Estimate:
    """`model` holds the growth law's parameters and the q that turns effort into catch.

    `cut_short` holds the open ends (a name, and −1 or +1) at which a profile met a knife edge.
    """

    problem: Problem
    criterion: float
    parameters: dict[str, float]
    model: dict[str, float]
    joint: Joint
    intervals: dict[str, Interval]
    series: list[Fitted]  # one for each index
    stock: Array  # in each period
    edges: Array | None  # the stock at each period's start, and at the last one's end
    tracks: dict[str, Track]
    checks: list[Check]
    catch: Fitted | None = None  # if it has an error of its own
    approximation: str | None = None  # of the integral over the states, if there are any
    rivals: list[Rival] = field(default_factory=list)
    cut_short: set[tuple[str, int]] = field(default_factory=set)

    @property
    def observed(self) -> list[Fitted]:
        return [*self.series, *filter(None, [self.catch])]

    @property
    def observations(self) -> int:
        return sum(int(each.index.seen.sum()) for each in self.observed)

    @cached_property
    def msy(self) -> Point:
        law = self.problem.law
        return msy_point(Stock(law, LAWS[law].growth, Name("q"), ZERO, ZERO, ZERO), self.model)

    @property
    def standard_errors(self) -> dict[str, float]:
        return {n: self.joint.value({n: 1}) * self.joint.error({n: 1}) for n in self.intervals}

    @property
    def current(self) -> dict[str, float]:
        """The status at the end of the last period, and the catch of the year before then."""
        history = self.problem.history
        status = {name: self.joint.value(powers) for name, powers in STATUS.items()}
        catch = float(history.last_year @ history.catch)
        return {"time": float(history.edges[-1]), **status, "catch": catch}

    @property
    def current_intervals(self) -> dict[str, tuple[float, float]]:
        return {name: self.joint.interval(powers) for name, powers in STATUS.items()}

    @property
    def variance_explained(self) -> float:
        """1 − RSS/TSS on the scale of the residuals, with each index about its own mean."""
        scale = np.log if self.problem.estimator.lognormal else np.asarray
        seen = [scale(each.index.values[each.index.seen]) for each in self.series]
        total = sum(float(values.var()) * len(values) for values in seen)
        left = sum(float(np.nansum(each.residuals**2)) for each in self.series)
        return 1 - left / total if total else math.nan

    def covariance(self, *more: str) -> Covariance:
        """Of the logarithms of those of the model's parameters that were estimated, and `more`."""
        products = {name: {"fleet_q" if name == "q" else name: 1.0} for name in self.model}
        products = {name: p for name, p in products.items() if self.joint.error(p) > 0}
        products |= {name: {name: 1.0} for name in more}
        matrix = self.joint.covariance(list(products.values()))
        return Covariance(tuple(products), tuple(map(tuple, matrix.tolist())))

    def relative_to_msy(self) -> tuple[Array, Array]:
        """B/Bmsy and F/Fmsy in each period, where F is the yearly rate of catch ÷ stock."""
        history, biomass = self.problem.history, self.stock / self.msy.biomass
        catch = self.catch.predicted if self.catch else history.catch
        return biomass, catch / history.period / self.msy.catch / biomass


def reported(
    problem: Problem, logs: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, float]]:
    """The parameters and the model. Fixed values are given back as they came."""
    values = {name: math.exp(logs[name]) for name in problem.names}
    for name in filter(problem.fixed.__contains__, problem.names):
        values[name] = float(evaluate(problem.fixed[name], values))
    q = math.exp(logs["fleet_q"]) if problem.rescales_q else values[problem.catchabilities[0]]
    return values, {name: values[name] for name in LAWS[problem.law].parameters} | {"q": q}


def with_intervals(problem: Problem) -> list[str]:
    """The free parameters, and `msy` if it depends on any."""
    return problem.free + (["msy"] if set(problem.free) & set(LAWS[problem.law].parameters) else [])
