"""A second-order correction that keeps a step within a narrow, curved valley of the likelihood.

Below its MSY level, a stock under given catches is unstable: a slight change in the parameters
grows until the stock booms or dies out. Good fits then lie on a "knife edge", a valley that any
straight step s leaves. So one parameter is corrected until ln x(θ + s) = ln x(θ) + (∂ln x/∂θ)·s
holds in the least-squares sense, where x is the stock's path.
"""

import numpy as np

from ocp.core.expression import Array
from ocp.fitting.likelihood import Likelihood

SENSITIVE = 20.0  # an elasticity of the stock above which steps are bent
ASTRAY = 0.5  # in log stock
CORRECTIONS = 12


class Valley:
    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        self._last: tuple[Array, Array, Array] | None = None

    def __call__(self, start: Array, end: Array, box: tuple[Array, Array]) -> Array | None:
        """`end`, moved so that its stock is what a linear step from `start` would give.

        The most telling free parameter is corrected on the part of the path that has not yet gone
        astray, which grows with each correction. None if the path is not sensitive.
        """
        if self._last is None or self._last[0] is not start:
            self._last = (start, *self._likelihood.log_stock(start))
        _, logs, slopes = self._last
        power = np.abs(slopes).max(axis=0) * ((end > box[0]) & (end < box[1]))
        column, theta = int(np.argmax(power)), end.copy()
        if not power[column] > SENSITIVE:
            return None
        change, slope = slopes @ (end - start), slopes[:, column]
        if np.abs(change).max() > ASTRAY:  # the step points out of the valley: keep the rest of it
            change -= slope * (slope @ change) / (slope @ slope)
        wanted = logs + change
        for _ in range(CORRECTIONS):
            gaps = self._gaps(theta, wanted)
            slope = slopes[: len(gaps), column]
            if not slope.any():
                return None
            shift = slope @ gaps / (slope @ slope)
            theta[column] -= shift
            if abs(shift) * power[column] < 1e-3:
                break
        return np.clip(theta, *box)

    def _gaps(self, theta: Array, wanted: Array) -> Array:
        with np.errstate(all="ignore"):
            gaps = np.log(self._likelihood.stock(theta)) - wanted
        return np.asarray(gaps[np.logical_and.accumulate(np.abs(gaps) < ASTRAY)])
