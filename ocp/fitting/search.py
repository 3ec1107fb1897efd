"""Multistart search for the local optima, from a grid of starts that is scaled by the data.

Each cell of the grid fixes r, the law's shape and the stock's share of K. The stock's size is then
scanned, and each q is set to its best value for that path: ln q = mean(ln index − ln stock).
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from ocp.core.expression import Array, evaluate
from ocp.fitting.descent import Descent
from ocp.fitting.likelihood import Likelihood, Point
from ocp.fitting.problem import Problem

RATES = (0.01, 0.06, 0.15, 0.35, 0.8, 1.7, 5.0)  # r, per year
DEPLETIONS = (0.002, 0.15, 0.4, 0.7, 1.0, 2.5)  # the initial or usual stock, as a share of K
SHAPES = (0.4, 1.6, 5.0)
SIZES = np.geomspace(0.1, 1000, 17)  # that stock, in years of catch
BISECTIONS = 10
BEST_STARTS = 6
SCOUTING_STEPS = 25
FINALISTS = 6

Trial = tuple[float, Array]  # a value of the likelihood, and its θ
_value = itemgetter(0)


@dataclass(frozen=True)
class _Cell:
    """A guess with the best of `SIZES`, the best near the least that survives, and the largest."""

    guess: dict[str, float]
    usual: Trial
    least: Trial
    vast: Trial


def local_optima(likelihood: Likelihood) -> list[Point]:
    """Distinct local optima, the best first. There are none if no start is possible."""
    descent = Descent(likelihood, likelihood.problem.box)
    starts = (likelihood(theta) for theta in _starts(likelihood))
    scouted = _distinct(descent.run(start, SCOUTING_STEPS, 1e-4) for start in starts)
    optima: list[Point] = []
    for point in scouted:
        firm = [found for found in optima if not found.is_knife_edge]
        if len(firm) >= FINALISTS and any(likelihood.problem.is_plausible(p.theta) for p in firm):
            break
        optima.append(descent.run(point))
    return _distinct(optima)


def needs_knife_edge(likelihood: Likelihood, optima: list[Point]) -> bool:
    """Whether a fit on a knife edge halves the residual variance of the best that is not."""
    firm = min((point.value for point in optima if not point.is_knife_edge), default=math.inf)
    return bool(optima) and firm - optima[0].value > sum(likelihood.counts) * math.log(2) / 2


def preferred(problem: Problem, optima: list[Point]) -> Point:
    """The best optimum that is not on a knife edge.

    One that starts implausibly far above K gives way to a regular one that does not.
    """
    firm = [point for point in optima if not point.is_knife_edge]
    plausible = next((point for point in firm if problem.is_plausible(point.theta)), None)
    return plausible if plausible and problem.is_interior(plausible.theta) else firm[0]


def settle(likelihood: Likelihood, points: Iterable[Point]) -> list[Point]:
    """The distinct optima that lie below `points`, the best first."""
    descent = Descent(likelihood, likelihood.problem.box)
    return _distinct(descent.run(likelihood(point.theta)) for point in points)


def are_apart(one: Point, other: Point) -> bool:
    """Whether some parameter differs by more than 5%."""
    return bool(np.abs(one.theta - other.theta).max(initial=0) > 0.05)


def _distinct(points: Iterable[Point]) -> list[Point]:
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: point.value):
        if math.isfinite(point.value) and all(are_apart(point, other) for other in kept):
            kept.append(point)
    return kept


def _starts(likelihood: Likelihood) -> list[Array]:
    """The best few of the grid, and the best at each of its values, so that no region is unseen.

    To those are added the best of the stocks that barely survive, and of the vast ones.
    """
    cells = [_cell(likelihood, guess) for guess in _guesses(likelihood.problem)]
    cells.sort(key=lambda cell: cell.usual[0])
    leaders = {item: cell.usual for cell in reversed(cells) for item in cell.guess.items()}
    chosen = [
        *(cell.usual for cell in cells[:BEST_STARTS]),
        *leaders.values(),
        *sorted((cell.least for cell in cells), key=_value)[:BEST_STARTS],
        *sorted((cell.vast for cell in cells), key=_value)[:2],
    ]
    return list({t.tobytes(): t for value, t in chosen if math.isfinite(value)}.values())


def _guesses(problem: Problem) -> Iterator[dict[str, float]]:
    grid: dict[str, tuple[float, ...]] = {"depletion": DEPLETIONS}
    for name in problem.searched:
        if name not in ("K", "initial", *problem.catchabilities):
            grid[name] = RATES if name == "r" else SHAPES
    if "initial" in problem.fixed:
        grid["depletion"] = (1.0,)
    return (dict(zip(grid, cell, strict=True)) for cell in itertools.product(*grid.values()))


def _cell(likelihood: Likelihood, guess: dict[str, float]) -> _Cell:
    problem, complete = likelihood.problem, _Completion(likelihood, guess)
    sizes = SIZES * _scale(problem)
    tried = [complete(size) for size in sizes]
    first = next((i for i, (value, _) in enumerate(tried) if math.isfinite(value)), 0)
    low, high, nearer = sizes[first - 1], sizes[first], [tried[first]]
    for _ in range(BISECTIONS if first else 0):
        nearer.append(complete(middle := (low + high) / 2))
        low, high = (low, middle) if math.isfinite(nearer[-1][0]) else (middle, high)
    return _Cell(guess, min(tried, key=_value), min(nearer, key=_value), tried[-1])


class _Completion:
    """Makes a guess and a size into θ, with the q's that suit the resulting path."""

    def __init__(self, likelihood: Likelihood, guess: dict[str, float]) -> None:
        self._likelihood, self._guess, problem = likelihood, guess, likelihood.problem
        pairs = zip(problem.catchabilities, problem.abundance.values(), strict=True)
        free = [index for name, index in pairs if name not in problem.fixed]
        count, seen = len(problem.history), [index.where(index.seen) for index in free]
        shares = [
            np.bincount(problem.history.holding(i) % count, None, count) / len(i) for i in seen
        ]
        self._weights = np.reshape(shares, (len(free), count))
        self._means = np.array([np.log(index.values).mean() for index in seen])

    def __call__(self, size: float) -> Trial:
        likelihood, problem = self._likelihood, self._likelihood.problem
        values = {**self._guess, "initial": size, "K": size / self._guess["depletion"]}
        logs = [math.log(values[name]) for name in problem.searched if name in values]
        theta = np.clip([*logs, *(self._means - math.log(size))], *problem.box)
        if problem.estimator.has_initial:
            stock = likelihood.stock(theta)
            if not 0 < stock.min() <= stock.max() < math.inf:
                return math.inf, theta
            theta = np.clip([*logs, *(self._means - self._weights @ np.log(stock))], *problem.box)
        return likelihood.value(theta), theta


def _scale(problem: Problem) -> float:
    """A year's catch or, where a fixed K is far above it, a size that brings K into the grid."""
    capacity = evaluate(problem.fixed["K"], {}) if "K" in problem.fixed else 0.0
    return max(problem.yearly_catch, float(capacity) / SIZES[-5])
