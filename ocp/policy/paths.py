"""A path through time, whether simulated or optimal, and what can be measured along it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocp.core.expression import Array, Expr, Name, evaluate
from ocp.policy.clock import inside

Signal = Callable[[Array], Array]

# Lobatto's rule of five points. It samples a panel's ends, so no kink can hide beside them.
NODES = (1 + np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1])) / 2
WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
PANEL_ERROR = 1e-13  # as a share of the integral of the absolute value
# A panel that never settles is at a pole if it still holds this share, at this many times the
# height first seen. Rounding noise never settles either, but it does not grow.
POLE_SHARE, POLE_HEIGHT = 1e-4, 1e3
MAX_HALVINGS, MAX_PANELS = 30, 50_000


@dataclass(frozen=True)
class Path:
    """`at` gives the values by symbol, with `h` for one stock. They jump only at `knots`."""

    knots: Array
    at: Callable[[Array], Mapping[str, Array | float]]

    @property
    def start(self) -> float:
        return float(self.knots[0])

    @property
    def end(self) -> float:
        return float(self.knots[-1])

    @cached_property
    def grid(self) -> Array:
        """Ascending times that show every feature, with both sides of every knot."""
        left, right = self.knots[:-1, None], self.knots[1:, None]
        return np.sort(inside(left + np.linspace(0, 1, 4) * (right - left), left, right).ravel())

    def until(self, end: float) -> "Path":
        if end >= self.end:
            return self
        return Path(np.append(self.knots[self.knots < end], end), self.at)

    def of(self, expr: Expr | str) -> Signal:
        """An expression, or a symbol, as a function of time."""
        tree = Name(expr) if isinstance(expr, str) else expr
        return lambda times: evaluate(tree, self.at(times)) + np.zeros_like(times)

    def integral(self, signal: Signal) -> float:
        """Halve each panel until its halves agree with it. The result is nan at a pole."""
        left, right = self.knots[:-1], self.knots[1:]
        whole, total = _panels(signal, left, right), 0.0
        size, height = np.abs(whole).sum(), np.abs(whole / (right - left)).max()
        tolerance = PANEL_ERROR * size
        for _ in range(MAX_HALVINGS):
            middle = (left + right) / 2
            left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
            halves = _panels(signal, left, right)
            rough = np.tile(np.abs(halves.reshape(2, -1).sum(axis=0) - whole) > tolerance, 2)
            total += halves[~rough].sum()
            left, right, whole = left[rough], right[rough], halves[rough]
            if not 0 < len(whole) < MAX_PANELS:
                break
        poles = np.abs(whole) > np.maximum(POLE_SHARE * size, POLE_HEIGHT * height * (right - left))
        return np.nan if size and poles.any() else float(total + whole.sum())

    def lowest(self, signal: Signal, since: float = -np.inf) -> tuple[float, float]:
        """The least value from `since` on, and its time."""
        times = self.grid[self.grid >= min(since, self.grid[-1])]
        for _ in range(4):
            values = signal(times)
            at = int(np.argmin(values))
            best, around = times[at], times[max(at - 1, 0) : at + 2]
            times = np.union1d(np.linspace(around[0], around[-1], 41), best)
        return float(values[at]), float(best)

    def stretches(self, signal: Signal) -> Array:
        """The rows (from, to) over which `signal` is at least zero."""
        holds = signal(self.grid) >= 0
        at = np.flatnonzero(holds[1:] != holds[:-1])
        low, high = self.grid[at], self.grid[at + 1]
        for _ in range(45 if len(at) else 0):
            middle = (low + high) / 2
            before = (signal(middle) >= 0) == holds[at]
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        ends = [self.knots[:1][holds[:1]], high, self.knots[-1:][holds[-1:]]]
        return np.concatenate(ends).reshape(-1, 2)


def _panels(signal: Signal, left: Array, right: Array) -> Array:
    times = inside(left[:, None] + NODES * (right - left)[:, None], left[:, None], right[:, None])
    sums: Array = signal(times.ravel()).reshape(times.shape) @ WEIGHTS
    return sums * (right - left)
