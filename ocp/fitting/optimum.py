"""The maximum-likelihood estimate of a problem, or the reason why there is none.

A multistart search finds the local optima. The best is profiled, and the search resumes if a
profile finds a better one. The integration's step is then shortened until it no longer matters,
and Newton's method with the exact Hessian confirms a minimum.
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from ocp.core.errors import Failed
from ocp.core.expression import Array
from ocp.core.outcome import Check
from ocp.fitting.descent import Descent
from ocp.fitting.identification import check_identified
from ocp.fitting.likelihood import LEAST_SIGMA, Likelihood, Point
from ocp.fitting.problem import Problem
from ocp.fitting.profile import End, Profile
from ocp.fitting.search import are_apart, local_optima, needs_knife_edge, preferred, settle

MOST_FINENESS = 64
SEARCH_ACCURACY, FINAL_ACCURACY = 1e-3, 1e-9  # integration error, relative to the residuals
TOLERABLE = 1e-3  # the same, where the finest steps cannot reach that
NEAR = 1e-5
SHARPEST_EDGE = 1e8
MOST_ROUNDS = 6
IMPROVEMENT = 1e-5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Optimum:
    likelihood: Likelihood
    theta: Array
    covariance: Array  # of θ
    ends: dict[tuple[str, int], End]
    checks: list[Check]
    rivals: list[Point]  # other local optima, their values measured from the best


def optimize(problem: Problem, profiled: list[str]) -> Optimum:
    """The optimum, with the profile's ends for the searched parameters and for `profiled`."""
    likelihood = Likelihood(problem)
    problem.check_count(sum(likelihood.counts))
    log.info("Searching for %s from a grid of starts", ", ".join(problem.searched) or "nothing")
    optima = local_optima(likelihood)
    for _ in range(MOST_ROUNDS):
        likelihood, optima = _resolved(likelihood, optima)
        best = _choose(likelihood, optima)
        log.info("Profiling the best of %d local optima, at %.8g", len(optima), best.value)
        peers = [p for p in optima if p.value >= best.value and _is_peer(problem, best, p)]
        profile = Profile(likelihood, best, peers)
        ends = profile.ends(problem.searched + profiled)
        lowest = min(profile.inside, key=lambda point: point.value)
        if lowest.value > best.value - IMPROVEMENT:
            break
        optima = settle(likelihood, [lowest, *optima])  # a walk crossed into a deeper valley
        likelihood, optima = _sharpened(likelihood, optima)
        if _choose(likelihood, optima).value > best.value - IMPROVEMENT:
            break
    check_identified(likelihood, best, ends, optima[0])
    rivals = [
        replace(point, value=point.value - best.value)
        for point in optima
        if are_apart(point, best) and (point.value < best.value or _is_peer(problem, best, point))
    ]
    likelihood, error = _fine_enough(likelihood, best.theta, FINAL_ACCURACY)
    theta, covariance, distance = _polish(likelihood, best.theta)
    log.info("Newton's method ended %.1e standard errors from the minimum", distance)
    checks = [Check("distance from the optimum, in standard errors", distance, NEAR)]
    if problem.estimator.integrates:
        checks.append(Check("integration error, relative to the residuals", error, TOLERABLE))
    if not all(check.passed for check in checks):
        raise Failed("The stock moves too fast to follow accurately. Fix r or the initial stock.")
    return Optimum(likelihood, theta, covariance, ends, checks, rivals)


def _sharpened(likelihood: Likelihood, optima: list[Point]) -> tuple[Likelihood, list[Point]]:
    """Knife edges are followed only where the data plainly call for one."""
    if likelihood.problem.knife_edge == SHARPEST_EDGE or not needs_knife_edge(likelihood, optima):
        return likelihood, optima
    sharper = Likelihood(replace(likelihood.problem, knife_edge=SHARPEST_EDGE), likelihood.fineness)
    return sharper, settle(sharper, optima)


def _choose(likelihood: Likelihood, optima: list[Point]) -> Point:
    if needs_knife_edge(likelihood, optima):
        raise Failed(
            "The stock follows these data only on a knife edge, where the parameters' last digits "
            "decide between boom and collapse. Fit fewer years, or try --method one-step."
        )
    return preferred(likelihood.problem, optima)


def _is_peer(problem: Problem, best: Point, other: Point) -> bool:
    """Whether `other` would be accepted in place of `best`, if it fitted better."""
    plausible = problem.is_plausible(other.theta) or not problem.is_plausible(best.theta)
    return plausible and not other.is_knife_edge


def _resolved(likelihood: Likelihood, optima: list[Point]) -> tuple[Likelihood, list[Point]]:
    """The optima with steps so small that the best of them is no artefact of the integration."""
    while optima:
        likelihood, optima = _sharpened(likelihood, optima)
        best = _choose(likelihood, optima)
        finer, _ = _fine_enough(likelihood, best.theta, SEARCH_ACCURACY, most=4)
        if finer is likelihood:
            return likelihood, optima
        likelihood, optima = finer, settle(finer, optima) or local_optima(finer)
    if likelihood.problem.searched:
        raise Failed(
            "No parameters were found with which the stock survives these catches. "
            "Check the units of the fixed parameters, or free some of them."
        )
    raise Failed("With these parameters the catches exhaust the stock. Raise K, r or initial.")


def _fine_enough(
    likelihood: Likelihood, theta: Array, accuracy: float, most: int = MOST_FINENESS
) -> tuple[Likelihood, float]:
    """`likelihood`, up to `most` times finer, and its error as judged by still finer steps."""
    problem, limit = likelihood.problem, min(most * likelihood.fineness, MOST_FINENESS)
    error = 0.0
    while problem.estimator.integrates and likelihood.fineness < limit:
        finer = Likelihood(problem, 4 * likelihood.fineness)
        error = _difference(likelihood, finer, theta)
        if error <= accuracy:
            break
        log.info("Quartering the integration step, whose error was %.1e", error)
        likelihood, error = finer, error / 4**4
    return likelihood, error


def _difference(coarse: Likelihood, fine: Likelihood, theta: Array) -> float:
    rough, exact = (np.concatenate(each.series(theta).residuals) for each in (coarse, fine))
    seen = np.isfinite(rough)
    if not math.isfinite(fine.value(theta)):
        return math.inf
    size = np.linalg.norm(exact[seen]) + LEAST_SIGMA**2
    return float(np.linalg.norm((rough - exact)[seen]) / size)


def _polish(likelihood: Likelihood, theta: Array) -> tuple[Array, Array, float]:
    """Newton's method with the exact Hessian, which must show a minimum.

    Gives θ, its covariance, and the last step's length in standard errors.
    """
    point = Descent(likelihood, likelihood.problem.box).run(likelihood(theta), 20, 1e-13)
    for _ in range(20):
        curvatures, axes = point.curvatures()
        axes = axes / np.sqrt(curvatures + 1)  # along these the Hessian is well conditioned
        hessian = likelihood.hessian(point.theta, axes)
        if not math.isfinite(point.value + hessian.sum()) or any(np.linalg.eigvalsh(hessian) <= 0):
            break
        inverse, slopes = np.linalg.inv(hessian), point.gradient @ axes
        step = -axes @ (inverse @ slopes)
        if (distance := math.sqrt(abs(slopes @ inverse @ slopes))) < NEAR:
            return point.theta + step, axes @ inverse @ axes.T, distance
        trials = (likelihood(point.theta + step / 2**halving) for halving in range(12))
        point = next((trial for trial in trials if trial.value < point.value + 1e-9), point)
    raise Failed(
        "The best fit is not a smooth minimum of the criterion: it lies where the stock all but "
        "dies out, or on a ridge. Fix a parameter (--fix initial=K is the usual first choice), "
        "or try another method."
    )
