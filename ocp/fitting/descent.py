"""The Levenberg-Marquardt method, within bounds on the parameters.

With gradient g and Gauss-Newton curvature JᵀJ, a step s solves (JᵀJ + λ·I)·s = −g among the
coordinates that are not held at a bound. The damping λ follows the gain ratio, actual ÷ predicted
fall, as in Madsen, Nielsen and Tingleff (2004), Methods for Non-Linear Least Squares Problems.

SciPy's version takes only a sum of squares, which a likelihood with a sigma for each index is not.
"""

import math
from collections.abc import Callable

import numpy as np

from ocp.core.expression import Array
from ocp.core.interrupts import check_interrupt
from ocp.fitting.likelihood import Likelihood, Point
from ocp.fitting.valley import Valley

LONGEST_STEP = 2.0
LEAST_DAMPING = 1e-10


Box = tuple[Array, Array]
Objective = Callable[[Array], Point]


class Descent:
    """Minimises `likelihood`, or a `target` made from it, within `box`."""

    def __init__(self, likelihood: Likelihood, box: Box, target: Objective | None = None) -> None:
        self._objective, self._box = target or likelihood, box
        self._valley = Valley(likelihood)

    def run(self, here: Point, steps: int = 300, tolerance: float = 1e-9) -> Point:
        """The lowest point reached. It stops once a step predicts under `tolerance`."""
        damping, growth = 0.1, 4.0
        for _ in range(steps if math.isfinite(here.value) else 0):
            check_interrupt()
            step, predicted, utmost = _step(here, self._box, damping)
            if here.is_knife_edge or utmost < tolerance or (predicted < tolerance and growth > 4):
                break
            there = self.move(here.theta, step, here.value - predicted / 2)
            gain = (here.value - there.value) / predicted
            if gain > 0:
                here, growth = there, 4.0
                damping = max(damping * max(0.1, 1 - (2 * min(gain, 1) - 1) ** 3), LEAST_DAMPING)
            else:
                damping, growth = damping * growth, 2 * growth
        return here

    def move(self, theta: Array, step: Array, hoped: float) -> Point:
        """The end of a straight step or, if that is worse than `hoped`, perhaps of a bent one."""
        there = self._objective(np.clip(theta + step, *self._box))
        bent = self._valley(theta, there.theta, self._box) if there.value > hoped else None
        if bent is None:
            return there
        return min(there, self._objective(bent), key=lambda point: point.value)


def held(point: Point, box: Box) -> np.ndarray:
    """Which coordinates press against the box."""
    (lower, upper), theta, gradient = box, point.theta, point.gradient
    return np.asarray(((theta <= lower) & (gradient >= 0)) | ((theta >= upper) & (gradient <= 0)))


def _step(here: Point, box: Box, damping: float) -> tuple[Array, float, float]:
    """A damped step, the fall that it predicts, and the fall with no damping."""
    free, step = ~held(here, box), np.zeros(len(here.theta))
    if not free.any():
        return step, 0.0, 0.0
    curvatures, axes = here.curvatures(free)
    slopes = here.gradient[free] @ axes
    moves = -slopes / (curvatures + damping)
    moves /= max(1.0, np.abs(moves).max() / LONGEST_STEP)
    step[free] = axes @ moves
    predicted = -moves @ (slopes + curvatures * moves / 2)
    return step, predicted, slopes @ (slopes / (curvatures + LEAST_DAMPING)) / 2
