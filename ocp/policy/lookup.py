"""An optimal rule's grid, as a control law that can be simulated.

A fixed time step cannot follow a jump in the rule: the stock would zigzag about it, with an error
of first order. So the rule is averaged over as far as the jump in the drift moves the state in one
step, which leaves an error of second order.
"""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ocp.core.expression import Array, Lookup
from ocp.core.policies import Feedback
from ocp.policy.laws import STEP
from ocp.solver.bellman.feedback import Rule


def as_feedback(rule: Rule) -> Feedback:
    problem = rule.motion.problem
    symbol, fine = problem.states[0].symbol, rule.fine

    @lru_cache(maxsize=16)
    def averaged(index: int, step: float) -> Array:
        z, choices = fine.slices[index].nodes, fine.slices[index].choices
        drift = choices.drift[(z > rule.usual[0]) & (z < rule.usual[1])]
        half = step * np.abs(drift[3:] - drift[:-3]).max() / 2
        if not (wide := np.gradient(z) < 2 * half).any():
            return choices.controls
        # Far out, a control can be so large that summing it would lose the digits of the rest.
        near = choices.controls * (np.abs(z - np.mean(rule.usual)) < 8)
        areas = cumulative_trapezoid(near, z, initial=0)
        means = [np.interp(z + half, z, own) - np.interp(z - half, z, own) for own in areas]
        wide &= np.abs(z - np.mean(rule.usual)) < 7
        return np.where(wide, np.array(means) / (2 * half), choices.controls)

    def control(k: int, values: Mapping[str, Any]) -> Any:
        """Between the grid's times and states, by straight lines."""
        place = np.interp(values["t"], fine.times, np.arange(len(fine.times)))
        z, step = rule.coordinate(np.asarray(values[symbol])), float(f"{values.get(STEP, 0):.3g}")
        total = 0.0 * (z + place)
        for index in np.union1d(np.floor(place), np.ceil(place)).astype(int).tolist():
            levels = np.interp(z, fine.slices[index].nodes, averaged(index, step)[k])
            total = total + np.maximum(1 - np.abs(place - index), 0) * levels
        return total

    controls = enumerate(problem.controls)
    return Feedback({c.name: Lookup(symbol, partial(control, k)) for k, c in controls})
