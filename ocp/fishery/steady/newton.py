"""Newton's method on the first-order conditions r(z) = 0, with a given set of limits binding.

    J(z)·Δz = −r(z),    z ← z + share·Δz,

where the share is halved until the natural monotonicity test holds (Deuflhard 2004, Newton Methods
for Nonlinear Problems). An active-set loop around it finds which limits bind. Nothing here depends
on units: each residual is judged against the size of its own terms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocp.core.expression import Array
from ocp.fishery.steady.conditions import Conditions
from ocp.fishery.steady.sizes import natural_sizes

Binding = frozenset[int]
ITERATIONS = 40
ROUNDING = 1e-9  # how far past a limit, or below zero in a multiplier, is only rounding


@dataclass(frozen=True)
class Point:
    """A value of z, for some numbers and binding limits. It need not be a solution."""

    conditions: Conditions
    numbers: Array
    binding: Binding
    z: Array

    @cached_property
    def whole(self) -> tuple[Array, Array]:
        """The residual and Jacobian with every limit's slack, binding or not."""
        return self.conditions.linearised(self.z, self.numbers)

    @cached_property
    def kept(self) -> list[int]:
        """The unknowns and equations in play: a limit that does not bind has neither."""
        first = self.conditions.multipliers.start
        return [*range(first), *(first + i for i in sorted(self.binding))]

    @cached_property
    def residual(self) -> Array:
        return self.whole[0][self.kept]

    @cached_property
    def jacobian(self) -> Array:
        return self.whole[1][self.kept][:, self.kept]

    @cached_property
    def sizes(self) -> Array:
        return natural_sizes(self.conditions, self.z, np.abs(self.whole[1]), self.numbers[-1])

    @cached_property
    def scales(self) -> Array:
        """The size of each equation's terms."""
        scales: Array = np.abs(self.whole[1]) @ self.sizes
        return np.where(scales > 0, scales, np.finfo(float).tiny)

    @cached_property
    def scaled(self) -> Array:
        """The Jacobian with no units."""
        return self.jacobian * self.sizes[self.kept] / self.scales[self.kept][:, None]

    @property
    def error(self) -> float:
        return float(np.max(np.abs(self.residual) / self.scales[self.kept]))

    @cached_property
    def violations(self) -> Array:
        """For each limit, how negative its multiplier is if it binds, and otherwise its slack."""
        rows, limits = self.conditions.multipliers, self.conditions.limits
        binds = [i in self.binding for i in range(len(limits))]
        slack = self.whole[0] / self.scales
        violations = -np.where(binds, (self.z / self.sizes)[rows], slack[rows])
        for i, limit in enumerate(limits):
            # A stock that dies out by itself ends at zero, rightly below the remnant.
            if (j := limit.stock) is not None and not binds[i] and self.whole[1][j, j] <= 0:
                violations[i] = min(violations[i], -self.z[j] / self.sizes[j])
        return violations

    def moved(self, z: Array) -> "Point":
        return Point(self.conditions, self.numbers, self.binding, z)

    def correction(self, residual: Array) -> Array:
        """Newton's step with this point's Jacobian, in units of `sizes`."""
        return np.asarray(np.linalg.solve(self.scaled, -residual / self.scales[self.kept]), float)

    def stepped(self, step: Array) -> "Point":
        z = np.zeros_like(self.z)
        z[self.kept] = self.z[self.kept] + step * self.sizes[self.kept]
        return self.moved(z)


def newton(point: Point, shortest: float = 1e-3) -> Point | None:
    """A solution near `point`, or None. Steps are damped, to no less than the share `shortest`."""
    point = point.stepped(np.zeros(len(point.kept)))
    try:
        for _ in range(ITERATIONS):
            step = point.correction(point.residual)
            if np.abs(step).max() < 1e-9:
                point = point.stepped(step)
                return point if np.isfinite(point.scaled).all() else None
            if (better := _damped(point, step, shortest)) is None:
                return None
            point = better
    except np.linalg.LinAlgError:
        pass
    return None


def _damped(point: Point, step: Array, shortest: float) -> Point | None:
    """Deuflhard's test: a step is good if the same Jacobian would next take a shorter one."""
    share, length = 1.0, np.linalg.norm(step)
    while share >= shortest and np.isfinite(length):
        trial = point.stepped(share * step)
        if np.linalg.norm(point.correction(trial.residual)) <= (1 - share / 2) * length:
            return trial
        share /= 2
    return None


def active_set(point: Point, shortest: float = 1e-3) -> Point | None:
    """A solution that respects every limit, binding or freeing the worst offender at each turn."""
    tried = {point.binding}
    while (solution := newton(point, shortest)) is not None:
        if not np.any(solution.violations > ROUNDING):
            return _freed(solution)
        binding = solution.binding ^ {int(np.nanargmax(solution.violations))}
        if binding in tried:
            break
        tried.add(binding)
        point = Point(point.conditions, point.numbers, binding, solution.z)
    return None


def _freed(point: Point) -> Point:
    """The same solution with no limit binding that is only touched, where that is one too."""
    firm = frozenset(i for i in point.binding if point.violations[i] < -ROUNDING)
    if firm == point.binding:
        return point
    free = newton(Point(point.conditions, point.numbers, firm, point.z), shortest=1)
    return point if free is None or np.any(free.violations > ROUNDING) else free
