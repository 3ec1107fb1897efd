"""Profile-likelihood intervals (Venzon and Moolgavkar 1988).

The profile L(ψ) is the least negative log-likelihood with the quantity ψ held and all else
refitted. An end of the 95% interval is where z(ψ) = √(2·(L(ψ) − L(best))) reaches 1.96. As z is
nearly linear in ln ψ, the secant method finds it in a few refits.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ocp.core.expression import Array
from ocp.fitting.descent import Descent, held
from ocp.fitting.likelihood import Likelihood, Point
from ocp.fitting.priors import Z

Z_TOLERANCE = 1e-4
LONGEST_STEP = 3.0
MOST_STEPS = 60
FAR = math.log(1e6)  # the reach of a quantity that has no box of its own
PENALTY = 30.0  # MSY's distance from its level counts this many times its standard score
PRESSING = 0.5  # with this gradient against the box, it is the box that ends an interval


@dataclass(frozen=True)
class End:
    """Where a walk stopped. `level` is the logarithm of the quantity."""

    level: float
    point: Point
    open: bool = False


class Profile:
    """Walks outward from `best`. Every acceptable point that it meets is kept in `inside`."""

    def __init__(self, likelihood: Likelihood, best: Point, others: list[Point]) -> None:
        self.likelihood, self.problem, self.best = likelihood, likelihood.problem, best
        self.inside = [point for point in (best, *others) if self._z(point) < Z]
        self._logs, self._gradients = likelihood.logarithms(best.theta)
        curvatures, axes = best.curvatures()
        self._spread = axes / (curvatures + 1) @ axes.T

    def ends(self, names: list[str]) -> dict[tuple[str, int], End]:
        """The lower (−1) and upper (+1) end for each name.

        The acceptable region may have several arms. So a walk is taken up again from any point
        beyond its end that the search or another walk has met.
        """
        ways = [(name, direction) for name in names for direction in (-1, 1)]
        ends = {(n, d): self._walk(n, d, End(self._logs[n], self.best)) for n, d in ways}
        for name, direction in ways:
            end = ends[name, direction]
            if not end.open and name not in self.problem.sigmas:
                known = (End(self._level(name, point), point) for point in self.inside)
                furthest = max(known, key=lambda seen: direction * seen.level)
                if direction * (furthest.level - end.level) > 0.01 * self._error(name):
                    ends[name, direction] = self._walk(name, direction, furthest)
        return ends

    def _walk(self, name: str, direction: int, start: End) -> End:
        """Secant steps in z, each from the last acceptable point, which keeps to one valley."""
        edge, error = self._edge(name, direction), self._error(name)
        here, step, tangent = start, error, self._tangent(name)
        for _ in range(MOST_STEPS):
            room = direction * (edge - here.level)
            if room <= 1e-9:
                return replace(here, open=True)
            if step < 1e-5 * error:
                break
            step = min(step, room, LONGEST_STEP)
            level, last = here.level + direction * step, here.point
            there = End(level, self._refit(name, level, last, direction * step * tangent))
            before, after = self._z(last), self._z(there.point)
            # A rejected point on a knife edge may only be a step too long, so shorter ones follow.
            if there.point.is_knife_edge and (after < Z or step < error / 1000):
                return End(level, there.point, open=True)  # not rejected as far as can be followed
            if abs(after - Z) < Z_TOLERANCE:
                return replace(there, open=self._is_boxed(name, there.point))
            if after > Z:
                step *= max((Z - before) / (after - before), 0.2)
                continue
            self.inside.append(there.point)
            here, tangent = there, direction * (there.point.theta - last.theta) / step
            step *= min((Z - after) / (after - before), 3.0) if after > before else 3.0
        # No path goes further: the stock dies out, or the numbers leave all meaning behind.
        gone = abs(here.level - self._logs[name]) > math.log(100)
        return replace(here, open=gone or self._is_boxed(name, here.point))

    def _refit(self, name: str, level: float, last: Point, move: Array) -> Point:
        """The best point at which `name` has this level."""
        lower, upper = (side.copy() for side in self.problem.box)
        sigmas = self.likelihood.fixed_sigmas.copy()
        if name in self.problem.searched:
            column = self.problem.searched.index(name)
            lower[column] = upper[column] = level
        elif name in self.problem.sigmas:
            sigmas[self.problem.sigmas.index(name)] = math.exp(level)

        def objective(theta: Array) -> Point:
            point = self.likelihood(theta, sigmas)
            return self._penalised(point, level) if name == "msy" else point

        descent = Descent(self.likelihood, (lower, upper), objective)
        hoped = self.best.value + 2 * Z**2
        start = descent.move(last.theta, move, hoped)
        if start.value > hoped:
            start = min(start, descent.move(last.theta, 0 * move, hoped), key=lambda p: p.value)
        found = descent.run(start, 80, 1e-7)
        if name == "msy" and math.isfinite(found.value):
            # MSY stops short of its level. Counting the penalty twice makes up for that.
            return replace(found, value=2 * found.value - self.likelihood.value(found.theta))
        return found

    def _penalised(self, point: Point, level: float) -> Point:
        """MSY is no coordinate, so a stiff quadratic penalty holds it at its level."""
        msy, slope = self.likelihood.log_msy(point.theta)
        weight, gap = (PENALTY / self._error("msy")) ** 2, msy - level
        if not math.isfinite(gap):
            return replace(point, value=math.inf)
        return Point(
            point.theta,
            point.value + weight * gap**2 / 2,
            point.gradient + weight * gap * slope,
            np.vstack([point.root, math.sqrt(weight) * slope]),
            point.is_knife_edge,
        )

    def _z(self, point: Point) -> float:
        return math.sqrt(2 * max(point.value - self.best.value, 0.0))

    def _error(self, name: str) -> float:
        """Roughly the standard error of the logarithm, but never much above 1."""
        if name in self.problem.sigmas:
            return 1 / math.sqrt(2 * self.likelihood.counts[self.problem.sigmas.index(name)])
        slope = self._gradients[name]
        return math.sqrt(max(float(slope @ self._spread @ slope), 1e-24))

    def _tangent(self, name: str) -> Array:
        """How θ moves along the profile, for a unit change of level at the best point."""
        if name in self.problem.sigmas:
            return np.zeros(len(self.best.theta))
        return np.asarray(self._spread @ self._gradients[name] / self._error(name) ** 2)

    def _level(self, name: str, point: Point) -> float:
        if name == "msy":
            return self.likelihood.log_msy(point.theta)[0]
        return float(point.theta[self.problem.searched.index(name)])

    def _edge(self, name: str, direction: int) -> float:
        if name in self.problem.searched:
            return float(self.problem.box[direction > 0][self.problem.searched.index(name)])
        return self._logs[name] + direction * FAR

    def _is_boxed(self, name: str, point: Point) -> bool:
        pressed = held(point, self.problem.box) & (np.abs(point.gradient) > PRESSING)
        return any(
            pressed[i] and other != name and not self.problem.is_capped(other, point.theta[i])
            for i, other in enumerate(self.problem.searched)
        )
