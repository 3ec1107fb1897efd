"""Many runs of one law at once, by Heun's method with a fixed step.

The Itô noise σ·x·dW enters through its exact factor g = exp(σ·ΔW − σ²·Δt/2):

    guess = g·(x + f(x)·Δt),    x′ = g·(x + f(x)·Δt/2) + f(guess)·Δt/2.

Means and quantiles are then wrong by O(Δt²), where Euler's method gives O(Δt).
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ocp.core.calculus import derivative
from ocp.core.expression import evaluate
from ocp.core.scenario import Scenario
from ocp.fishery.msy import msy_point
from ocp.studies.policy.clock import inside, span_of
from ocp.studies.policy.laws import PROFIT, STEP, Law
from ocp.studies.policy.motion import DISCOUNTING, RUIN, Motion, Values, cuts

LEAST_STEPS, MOST_STEPS = 400, 20_000


def time_step(scenario: Scenario, share: float, noise: float = 0.0) -> float:
    """About `share` of the time in which the states, or the noise, can change much."""
    start, end = span_of(scenario)
    steps = (end - start) * max(_pace(scenario, start, end), noise**2) / share
    return (end - start) / math.ceil(min(max(steps, LEAST_STEPS), MOST_STEPS))


def _pace(scenario: Scenario, start: float, end: float) -> float:
    """The largest of ∂rate/∂state with no control, at the first states and around MSY."""
    values: Values = {**scenario.parameters, "t": np.linspace(start, end, 97)[:, None]}
    values |= {control.symbol: 0.0 for control in scenario.controls}
    values |= {state.symbol: state.initial for state in scenario.states}
    if scenario.stock:
        peak = msy_point(scenario.stock, scenario.parameters, start).biomass
        values["x"] = np.array([values["x"], 0.1 * peak, 2 * peak])
    slopes = [evaluate(derivative(each.rate, each.symbol), values) for each in scenario.states]
    sizes = np.abs(np.concatenate([np.ravel(slope) for slope in slopes]))
    return float(np.max(sizes, where=np.isfinite(sizes), initial=0.0))


class Ensemble:
    """Runs that differ in `given` or in their noise. What they share stays a single number.

    Each step is split into `parts`, and again wherever the equations jump or bend.
    """

    def __init__(
        self, scenario: Scenario, law: Law, given: Mapping[str, Any], step: float, parts: int = 1
    ) -> None:
        start, end = span_of(scenario)
        count = math.ceil((end - start) / step - 1e-6)
        self.times = np.append(start + step * np.arange(count), end)
        self._motion = Motion(scenario, law, law.stepped, {**given, STEP: step / parts})
        finer = np.interp(np.arange(count * parts + 1) / parts, np.arange(count + 1), self.times)
        self._fine = np.union1d(finer, cuts([self._motion], start, end))
        self._law, self._alive = law, np.float64(1.0)
        self._value: Any = 0.0
        self.state = self._motion.first_state(start)
        self.values: Values = {}

    def finish(self) -> Any:
        """Run to the end with no noise, and return the objective."""
        for index in range(len(self.times) - 1):
            self.advance(index)
        return self.objective()

    def advance(self, index: int, shock: Any = 0.0) -> None:
        """Take one step, in which noise multiplies the first state by exp(`shock`)."""
        start, end = self.times[index : index + 2]
        first, last = np.searchsorted(self._fine, (start, end))
        with np.errstate(all="ignore"):
            for left, right in pairwise(self._fine[first : last + 1]):
                self._heun(left, right, np.exp(shock * ((right - left) / (end - start))))

    def objective(self) -> Any:
        with np.errstate(all="ignore"):
            last = self._motion.values(self.times[-1], self.state, self._alive)
            return self._value + self._motion.final_value(last)

    def _heun(self, start: float, end: float, factor: Any) -> None:
        motion, half = self._motion, (end - start) / 2
        before = self.values = motion.values(inside(start, start, end), self.state, self._alive)
        if self._law.fleet:
            self.state[-1] = before["E"]
        changes = [half * rate for rate in motion.rates(before)]
        changes[0], self.state[0] = changes[0] * factor, self.state[0] * factor
        midway = [state + change for state, change in zip(self.state, changes, strict=True)]
        guess = [state + change for state, change in zip(midway, changes, strict=True)]
        after = motion.values(inside(end, start, end), guess, self._alive)
        self.state = [s + half * rate for s, rate in zip(midway, motion.rates(after), strict=True)]
        for values in (before, after):
            self._value = self._value + half * np.exp(-values[DISCOUNTING]) * values[PROFIT]
        if motion.least and np.any(self.state[0] < motion.least):
            self._bury(after)

    def _bury(self, last: Values) -> None:
        """A stock that reaches zero stays there."""
        dead = self.state[0] < self._motion.least
        self._value = np.where(dead & (last[PROFIT] < RUIN), -np.inf, self._value)
        self._alive = self._alive * ~dead
        self.state[0] = np.where(dead, 0.0, self.state[0])
