"""The search for every local optimum, from a grid of starts that is scaled by the data."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ocp.core.expression import Array, evaluate
from ocp.fitting.descent import Point, descend
from ocp.fitting.likelihood import Likelihood
from ocp.fitting.problem import Problem

RATES = (0.01, 0.06, 0.15, 0.35, 0.8, 1.7, 5.0)  # r, per year
DEPLETIONS = (0.002, 0.15, 0.4, 0.7, 1.0, 2.5)  # the initial or usual stock, as a share of K
SHAPES = (0.4, 1.6, 5.0)
SIZES = np.geomspace(0.1, 1000, 23)  # that stock, in years of catch
BEST_STARTS = 6
SCOUTING_STEPS = 25
FINALISTS = 6


def local_optima(likelihood: Likelihood) -> list[Point]:
    """Distinct local optima, the best first. There are none if no start is possible."""
    box = likelihood.problem.box
    starts = (likelihood(theta) for theta in _starts(likelihood))
    scouted = _distinct(descend(likelihood, start, box, SCOUTING_STEPS, 1e-4) for start in starts)
    plausible = [point for point in scouted if likelihood.problem.is_plausible(point.theta)]
    return settle(likelihood, _distinct(scouted[:FINALISTS] + plausible[:2]))


def preferred(problem: Problem, optima: list[Point]) -> Point:
    """The best optimum, unless it starts implausibly far above K and a regular one does not."""
    plausible = next((point for point in optima if problem.is_plausible(point.theta)), None)
    return plausible if plausible and problem.is_interior(plausible.theta) else optima[0]


def settle(likelihood: Likelihood, points: Iterable[Point]) -> list[Point]:
    """The distinct optima that lie below `points`, the best first."""
    box = likelihood.problem.box
    return _distinct(descend(likelihood, likelihood(point.theta), box) for point in points)


def _distinct(points: Iterable[Point]) -> list[Point]:
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: point.value):
        apart = (np.abs(point.theta - other.theta).max(initial=0) > 0.05 for other in kept)
        if math.isfinite(point.value) and all(apart):
            kept.append(point)
    return kept


def _starts(likelihood: Likelihood) -> list[Array]:
    """The best few of the grid, and the best at each of its values, so that no region is unseen."""
    cells = []
    for guess in _guesses(likelihood.problem):
        thetas = {theta.tobytes(): theta for theta in _sizes(likelihood, guess)}.values()
        value, theta = min(((likelihood.value(t), t) for t in thetas), key=lambda pair: pair[0])
        if math.isfinite(value):
            cells.append((value, guess, theta))
    cells.sort(key=lambda cell: cell[0])
    leaders = {item: theta for _, guess, theta in reversed(cells) for item in guess.items()}
    chosen = [theta for _, _, theta in cells[:BEST_STARTS]] + list(leaders.values())
    return list({theta.tobytes(): theta for theta in chosen}.values())


def _guesses(problem: Problem) -> Iterator[dict[str, float]]:
    grid: dict[str, tuple[float, ...]] = {"depletion": DEPLETIONS}
    for name in problem.searched:
        if name not in ("K", "initial", *problem.catchabilities):
            grid[name] = RATES if name == "r" else SHAPES
    if "initial" in problem.fixed:
        grid["depletion"] = (1.0,)
    return (dict(zip(grid, cell, strict=True)) for cell in itertools.product(*grid.values()))


def _sizes(likelihood: Likelihood, guess: dict[str, float]) -> Iterator[Array]:
    """`guess` completed for stocks of each size, with the q's that suit the resulting path."""
    problem = likelihood.problem
    log_indices = np.log(list(problem.abundance.values()))
    weights = np.isfinite(log_indices) / np.isfinite(log_indices).sum(axis=1, keepdims=True)
    means = np.nanmean(log_indices, axis=1)
    free = [i for i, name in enumerate(problem.catchabilities) if name not in problem.fixed]
    for size in SIZES * _scale(problem):
        values = {**guess, "initial": size, "K": size / guess["depletion"]}
        logs = [math.log(values[name]) for name in problem.searched if name in values]
        theta = np.clip([*logs, *(means[free] - math.log(size))], *problem.box)
        if free and problem.estimator.has_initial and (stock := likelihood.stock(theta)).min() > 0:
            theta[-len(free) :] = (means - weights @ np.log(np.minimum(stock, 1e300)))[free]
        yield np.clip(theta, *problem.box)


def _scale(problem: Problem) -> float:
    """A year's catch or, where a fixed K is far above it, a size that brings K into the grid."""
    capacity = evaluate(problem.fixed["K"], {}) if "K" in problem.fixed else 0.0
    return max(problem.yearly_catch, float(capacity) / SIZES[-5])
