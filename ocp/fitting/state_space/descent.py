"""A local minimum of Laplace's approximation L(θ), within bounds on the parameters.

The BFGS method (Nocedal and Wright 2006, chapter 6) starts from the Hessian, found by differences
of the exact gradient. It is written out here because L exists only where the states have a mode,
and each evaluation must start from the states of the last accepted point.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ocp.core.expression import Array, evaluate
from ocp.core.interrupts import check_interrupt
from ocp.fitting.state_space.laplace import Mode
from ocp.fitting.state_space.model import Model

MOST_STEPS = 150
MOST_RESTARTS = 1
STEEP = 1.0  # a gradient that is not that of a minimum, whatever the rounding
PLUNGE = 1e3  # a gradient that grows to this shows a pole of L, where H becomes singular
WARM_STEPS = 15  # Newton's, for the states: if they need more, a shorter step in θ is quicker
LONGEST_STEP = 1.0  # in any logarithm
SHORTEST_SHARE = 1e-3  # of a step, in the line search
LEAST_CURVATURE = 0.05
DIFFERENCE = 1e-4  # the step for the Hessian
SETTLED = 1e-7  # the squared distance from the minimum, in standard errors
NEAR = 1e-3  # the same distance, not squared, that the exact Hessian must confirm


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a descent ended. It has a `covariance` only if that is a regular minimum."""

    mode: Mode
    covariance: Array | None = None
    distance: float = math.inf


class Surface:
    """L as a function of the logarithms θ of the free parameters."""

    def __init__(self, model: Model) -> None:
        problem, self.model = model.problem, model
        self.names = [name for name in problem.free if name != "initial"]
        self.free = np.array([model.names.index(name) for name in self.names], dtype=np.intp)
        self.lower, self.upper = np.log([problem.limits[n] for n in self.names]).reshape(-1, 2).T
        fixed = [problem.fixed.get(name) for name in model.names]
        self._logs = np.log([evaluate(value, {}) if value else 1.0 for value in fixed])

    def logs(self, theta: Array) -> Array:
        """Those of all the parameters."""
        logs = self._logs.copy()
        logs[self.free] = theta
        return np.asarray(logs)

    def moved(self, near: Mode, step: Array) -> Mode | None:
        check_interrupt()
        logs = self.logs(near.logs[self.free] + step)
        is_short = np.abs(step).max(initial=0) < 0.01
        guesses = [near.predict(logs), *([] if is_short else [near.states])]
        return self.model.laplace(logs, guesses, WARM_STEPS)

    def hessian(self, mode: Mode, central: bool = False) -> Array | None:
        columns = []
        for step in DIFFERENCE * np.eye(len(self.free)):
            ahead, behind = self.moved(mode, step), self.moved(mode, -step) if central else mode
            if ahead is None or behind is None:
                return None
            columns.append(
                (ahead.gradient - behind.gradient)[self.free] / DIFFERENCE / (1 + central)
            )
        matrix = np.reshape(columns, (len(columns), len(columns)))
        return np.asarray(matrix + matrix.T) / 2

    def is_steep(self, mode: Mode) -> bool:
        """Whether a descent that ended here was stopped short of any minimum."""
        return bool(np.abs(mode.gradient[self.free][~self.held(mode)]).max(initial=0) > STEEP)

    def held(self, mode: Mode) -> NDArray[np.bool_]:
        """Which parameters press against their bounds."""
        theta, slope = mode.logs[self.free], mode.gradient[self.free]
        low, high = theta < self.lower + 1e-9, theta > self.upper - 1e-9
        return np.asarray((low & (slope > 0)) | (high & (slope < 0)))


def descend(surface: Surface, here: Mode) -> Mode:
    """The lowest point reached."""
    hessian, restarts, free, gentlest = _convex(surface, here), 0, surface.free, math.inf
    for _ in range(MOST_STEPS):
        slope, moving, step = here.gradient[free], ~surface.held(here), np.zeros(len(free))
        step[moving] = -np.linalg.lstsq(hessian[np.ix_(moving, moving)], slope[moving])[0]
        gentlest = min(gentlest, steepness := float(np.abs(slope[moving]).max(initial=0)))
        if abs(step @ slope) < SETTLED or steepness > max(PLUNGE, 10 * gentlest):
            break
        if (there := _line_search(surface, here, step)) is None:
            if (restarts := restarts + 1) > MOST_RESTARTS:
                break
            hessian = _convex(surface, here)
            continue
        s, y = (there.logs - here.logs)[free], (there.gradient - here.gradient)[free]
        hessian, here = _updated(hessian, s, y), there
    return here


def confirm(surface: Surface, here: Mode) -> Minimum:
    """Newton's method, whose Hessian must show a minimum."""
    for _ in range(0 if surface.is_steep(here) else 4):
        hessian = None if surface.held(here).any() else surface.hessian(here, central=True)
        if hessian is None or np.any(np.linalg.eigvalsh(hessian) <= 0):
            break
        covariance, slope = np.linalg.inv(hessian), here.gradient[surface.free]
        if (distance := math.sqrt(abs(slope @ covariance @ slope))) < NEAR:
            return Minimum(here, np.asarray(covariance), distance)
        if (there := _line_search(surface, here, -covariance @ slope)) is None:
            break
        here = there
    return Minimum(here)


def _convex(surface: Surface, mode: Mode) -> Array:
    """The Hessian, with each curvature made positive."""
    hessian = surface.hessian(mode)
    curvatures, axes = np.linalg.eigh(np.eye(len(surface.free)) if hessian is None else hessian)
    return np.asarray(axes * np.maximum(np.abs(curvatures), LEAST_CURVATURE) @ axes.T)


def _line_search(surface: Surface, here: Mode, step: Array) -> Mode | None:
    """Backtracking, to Armijo's condition."""
    theta, slope = here.logs[surface.free], here.gradient[surface.free]
    step, share = step / max(1.0, np.abs(step).max() / LONGEST_STEP), 1.0
    while share > SHORTEST_SHARE:
        move = np.clip(theta + share * step, surface.lower, surface.upper) - theta
        there = surface.moved(here, move)
        if there and there.value < here.value + 1e-4 * min(float(move @ slope), 0):
            return there
        share /= 3
    return None


def _updated(hessian: Array, s: Array, y: Array) -> Array:
    """BFGS's update for the step s and the gradient's change y, with Powell's damping."""
    expected = hessian @ s
    if not (curvature := s @ expected) > 0:
        return hessian
    if s @ y < 0.2 * curvature:
        y = expected + 0.8 * curvature / (curvature - s @ y) * (y - expected)
    return np.asarray(hessian + np.outer(y, y) / (s @ y) - np.outer(expected, expected) / curvature)
