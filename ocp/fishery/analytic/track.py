"""The singular stock from the moment that a path meets it: G = 0, so dx/ds = −G_t/G_x."""

from typing import Any

import numpy as np

from ocp.core.calculus import derivative
from ocp.fishery.analytic.model import Model
from ocp.fishery.analytic.singular import golden_rule, singular_stock

GUESSES = 129
MOST_STEPS = 30


class Track:
    """A singular stock that stays where it was met."""

    def __init__(self, met: float) -> None:
        self._met = met

    def stock(self, s: Any) -> Any:
        return np.full(np.shape(s), self._met)

    def drift(self, x: Any, s: Any) -> Any:
        return 0.0


class MovingTrack(Track):
    """One that moves: by Newton's method in ln x from a table of roots, or nan if that fails."""

    def __init__(self, model: Model, met: float, when: float) -> None:
        rule = golden_rule(model.scenario)
        self._model = model
        self._by_stock = model.field(derivative(rule, "x"))
        self._by_time = model.field(derivative(rule, "t"))
        self._times = np.linspace(when, model.span, GUESSES)
        self._guesses = np.append(met, singular_stock(model.scenario, model.time(self._times[1:])))

    def stock(self, s: Any) -> Any:
        x, t = np.interp(s, self._times, self._guesses), self._model.time(s)
        for _ in range(MOST_STEPS):
            step = self._model.rule.exact(x, t) / (x * self._by_stock(x, s))
            x = x * np.exp(-np.clip(step, -0.5, 0.5))
            if not (np.abs(step) > 1e-9).any():  # the error is now the square of this
                break
        return np.where(np.abs(step) <= 1e-9, x, np.nan)

    def drift(self, x: Any, s: Any) -> Any:
        return -self._by_time(x, s) / self._by_stock(x, s)
