"""The estimate of a problem by its method, and that of the methods without process error.

For these, the covariance V of the searched logarithms θ is the inverse of the Hessian of the
negative log-likelihood, and the parameters' intervals come from its profiles.
"""

import math
from dataclasses import replace

import numpy as np

from ocp.core.expression import Array
from ocp.fitting.findings import (
    Estimate,
    Fitted,
    Interval,
    Joint,
    Path,
    Rival,
    reported,
    tracks,
    with_intervals,
)
from ocp.fitting.likelihood import Point, Series
from ocp.fitting.optimum import Optimum, optimize
from ocp.fitting.problem import Problem


def estimate(problem: Problem, profiles: bool = True) -> Estimate:
    """Raises `Unidentified` if the criterion has no minimum, and `Failed` if none is found.

    Without `profiles`, the intervals that the search does not need may be left out.
    """
    if problem.estimator.stochastic:
        from ocp.fitting.state_space.estimate import estimate_with_noise

        return estimate_with_noise(problem)
    free = with_intervals(problem) if profiles else problem.searched
    optimum = optimize(problem, [name for name in free if name not in problem.searched])
    logs, slopes = optimum.likelihood.logarithms(optimum.theta)
    series = optimum.likelihood.series(optimum.theta)
    paths, now = _paths(optimum, series)
    for name, (log, slope) in now.items():
        logs[name], slopes[name] = log, slope
    return Estimate(
        problem,
        _criterion(optimum, series),
        *reported(problem, logs),
        joint=_joint(optimum, logs, slopes),
        intervals={name: _interval(optimum, name) for name in free},
        series=_fitted(problem, series),
        stock=series.stock,
        edges=series.edges,
        tracks=tracks(paths, logs, slopes, optimum.covariance),
        checks=optimum.checks,
        rivals=[_rival(problem, point) for point in optimum.rivals],
        cut_short={way for way, end in optimum.ends.items() if end.point.is_knife_edge},
    )


def _paths(
    optimum: Optimum, series: Series
) -> tuple[dict[str, Path], dict[str, tuple[float, Array]]]:
    """The stock and F through time, and the logarithm of each now, with its gradient.

    The present F is the last year's catch ÷ its mean stock. A regression knows the stock only
    where there is an index, and the last of those stands for the present.
    """
    likelihood, history = optimum.likelihood, optimum.likelihood.problem.history
    slopes, middles = likelihood.log_stock(optimum.theta)[1], history.times + history.period / 2
    known = np.flatnonzero(np.isfinite(series.stock))
    recent = known[history.last_year[known] > 0] if history.last_year[known[-1]] else known[-1:]
    areas = history.period[recent] * series.stock[recent]
    with np.errstate(divide="ignore"):
        stock = Path(middles, np.log(series.stock), slopes)
        mortality = Path(middles, np.log(history.catch / history.period) - stock.logs, -slopes)
        fishing = float(np.log(history.catch[recent].sum() / areas.sum()))
    now = {"F": (fishing, -areas @ slopes[recent] / areas.sum())}
    if series.edges is not None:
        stock, known = Path(history.edges, *likelihood.log_edges(optimum.theta)), np.array([-1])
    now["biomass"] = float(stock.logs[known[-1]]), stock.slopes[known[-1]]
    if not math.isfinite(now["biomass"][0]):  # the discrete model's last catch took all there was
        now["biomass"] = -math.inf, np.zeros(len(optimum.theta))
    return {"biomass": stock, "F": mortality}, now


def _joint(optimum: Optimum, logs: dict[str, float], slopes: dict[str, Array]) -> Joint:
    """A free sigma also has the error that it would have with all else known."""
    problem, jacobian = optimum.likelihood.problem, np.array([slopes[name] for name in logs])
    precisions = {prior.name: prior.sd**-2 for prior in problem.priors}
    own = {
        name: 1 / (2 * count + precisions.get(name, 0.0))
        for name, count in zip(problem.sigmas, optimum.likelihood.counts, strict=True)
        if name not in problem.fixed
    }
    matrix = jacobian @ optimum.covariance @ jacobian.T
    return Joint(logs, matrix + np.diag([own.get(name, 0.0) for name in logs]))


def _fitted(problem: Problem, series: Series) -> list[Fitted]:
    quantity = problem.estimator.quantity.removeprefix("log ")
    rows = zip(series.observed, series.predicted, series.residuals, strict=True)
    return [
        Fitted(name, quantity, replace(index, values=observed), predicted, residuals)
        for (name, index), (observed, predicted, residuals) in zip(
            problem.abundance.items(), rows, strict=True
        )
    ]


def _rival(problem: Problem, point: Point) -> Rival:
    values = dict(zip(problem.searched, np.exp(point.theta).tolist(), strict=True))
    return Rival(point.value, values, point.is_knife_edge)


def _criterion(optimum: Optimum, series: Series) -> float:
    if optimum.likelihood.problem.estimator.lognormal:
        return optimum.likelihood.value(optimum.theta)
    return float(np.nansum(np.square(series.residuals)))


def _interval(optimum: Optimum, name: str) -> Interval:
    low, high = (optimum.ends[name, direction] for direction in (-1, 1))
    return None if low.open else math.exp(low.level), None if high.open else math.exp(high.level)
