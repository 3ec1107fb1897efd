"""A fit's estimates and how far to trust them, in the data's own units.

The covariance V of the searched logarithms θ is the inverse of the Hessian of the negative
log-likelihood. By the delta method, a quantity ψ has the standard error ψ·√(gᵀVg), g = ∂ln ψ/∂θ.
"""

import math
from dataclasses import dataclass

import numpy as np

from ocp.core.expression import ZERO, Array, Name, evaluate
from ocp.core.growth import LAWS
from ocp.core.outcome import Check
from ocp.core.policies import Covariance
from ocp.core.scenario import Stock
from ocp.fishery.msy import Point as ReferencePoint
from ocp.fishery.msy import msy_point
from ocp.fitting.likelihood import Point, Series
from ocp.fitting.optimum import Optimum, optimize
from ocp.fitting.problem import Problem

Interval = tuple[float | None, float | None]


@dataclass(frozen=True)
class Rival:
    """Another local optimum, and how much higher its negative log-likelihood is."""

    rise: float
    parameters: dict[str, float]
    is_knife_edge: bool


@dataclass(frozen=True)
class Estimate:
    """`model` holds the growth law's parameters and the q that turns effort into catch.

    `cut_short` holds the open ends (a name, and −1 or +1) at which a profile met a knife edge.
    """

    problem: Problem
    criterion: float
    observations: int
    parameters: dict[str, float]
    standard_errors: dict[str, float]
    intervals: dict[str, Interval]
    cut_short: set[tuple[str, int]]
    model: dict[str, float]
    covariance: Covariance
    msy: ReferencePoint
    variance_explained: float
    series: Series
    rivals: list[Rival]
    checks: list[Check]

    def relative_to_msy(self) -> tuple[Array, Array]:
        """B/Bmsy and F/Fmsy in each period, where F is the yearly rate of catch ÷ stock."""
        history, biomass = self.problem.history, self.series.stock / self.msy.biomass
        return biomass, history.catch / history.period / self.msy.catch / biomass


def estimate(problem: Problem) -> Estimate:
    """Raises `Unidentified` if the criterion has no minimum, and `Failed` if none is found."""
    law = LAWS[problem.law]
    free = [name for name in problem.names if name not in problem.fixed]
    free += ["msy"] if set(free) & set(law.parameters) else []
    optimum = optimize(problem, [name for name in free if name not in problem.searched])
    logs, gradients = optimum.likelihood.logarithms(optimum.theta)
    values = _values(problem, logs)
    model = {name: values[name] for name in law.parameters} | {"q": values["fleet_q"]}
    series = optimum.likelihood.series(optimum.theta)
    return Estimate(
        problem,
        criterion=_criterion(optimum, series),
        observations=sum(optimum.likelihood.counts),
        parameters={name: values[name] for name in problem.names},
        standard_errors={n: values[n] * _relative_error(optimum, n, gradients[n]) for n in free},
        intervals={name: _interval(optimum, name) for name in free},
        cut_short={way for way, end in optimum.ends.items() if end.point.is_knife_edge},
        model=model,
        covariance=_covariance(optimum, list(model), gradients),
        msy=msy_point(Stock(problem.law, law.growth, Name("q"), ZERO, ZERO, ZERO), model),
        variance_explained=_variance_explained(problem, series),
        series=series,
        rivals=[_rival(problem, point) for point in optimum.rivals],
        checks=optimum.checks,
    )


def _rival(problem: Problem, point: Point) -> Rival:
    values = dict(zip(problem.searched, np.exp(point.theta).tolist(), strict=True))
    return Rival(point.value, values, point.is_knife_edge)


def _values(problem: Problem, logs: dict[str, float]) -> dict[str, float]:
    """Fixed values are given back as they came, and not through their logarithms."""
    values = {name: math.exp(log) for name, log in logs.items()}
    for name in filter(problem.fixed.__contains__, problem.names):
        values[name] = float(evaluate(problem.fixed[name], values))
    if not problem.rescales_q:
        values["fleet_q"] = values[problem.catchabilities[0]]
    return values


def _criterion(optimum: Optimum, series: Series) -> float:
    if optimum.likelihood.problem.estimator.lognormal:
        return optimum.likelihood.value(optimum.theta)
    return float(np.nansum(np.square(series.residuals)))


def _relative_error(optimum: Optimum, name: str, gradient: Array) -> float:
    """By the delta method. A sigma also has the error that it would have with all else known."""
    variance = float(gradient @ optimum.covariance @ gradient)
    sigmas = optimum.likelihood.problem.sigmas
    if name in sigmas:
        variance += 1 / (2 * optimum.likelihood.counts[sigmas.index(name)])
    return math.sqrt(max(variance, 0.0))


def _interval(optimum: Optimum, name: str) -> Interval:
    low, high = (optimum.ends[name, direction] for direction in (-1, 1))
    return None if low.open else math.exp(low.level), None if high.open else math.exp(high.level)


def _covariance(optimum: Optimum, names: list[str], gradients: dict[str, Array]) -> Covariance:
    """Of the logarithms of those of the model's parameters that were estimated."""
    slopes = {name: gradients["fleet_q" if name == "q" else name] for name in names}
    slopes = {name: slope for name, slope in slopes.items() if slope.any()}
    jacobian = np.reshape(list(slopes.values()), (len(slopes), len(optimum.theta)))
    matrix = jacobian @ optimum.covariance @ jacobian.T
    return Covariance(tuple(slopes), tuple(map(tuple, ((matrix + matrix.T) / 2).tolist())))


def _variance_explained(problem: Problem, series: Series) -> float:
    """1 − RSS/TSS on the scale of the residuals, with each index about its own mean."""
    observed = np.log(series.observed) if problem.estimator.lognormal else np.array(series.observed)
    total = float(np.nansum((observed - np.nanmean(observed, axis=1, keepdims=True)) ** 2))
    return 1 - float(np.nansum(np.square(series.residuals))) / total if total else math.nan
