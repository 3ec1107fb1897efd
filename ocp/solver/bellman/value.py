"""A value function of one state: its values at nodes, over the range from which a path can go on.

Between nodes it is the parabola through the smoother three of the four nearest, or a straight line
where they bend both ways. That does not overshoot at a kink (essentially non-oscillatory
interpolation: Harten, Engquist, Osher and Chakravarthy, 1987, Journal of Computational Physics 71).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocp.core.expression import Array


@dataclass(frozen=True)
class Value:
    """The first and the last node are the ends of the range, beyond which the value is held."""

    nodes: Array
    values: Array

    @cached_property
    def _terms(self) -> tuple[Array, Array]:
        widths = np.maximum(np.diff(self.nodes), 1e-100)
        slopes = np.diff(self.values) / widths
        bends = np.diff(slopes) / (widths[1:] + widths[:-1])
        bends = np.concatenate([bends[:1], bends, bends[-1:]]) if len(bends) > 1 else 0 * self.nodes
        left, right = bends[:-1], bends[1:]
        return slopes, np.minimum(np.maximum(left, right), 0) + np.maximum(
            np.minimum(left, right), 0
        )

    def __call__(self, states: Array) -> Array:
        x, (slopes, bends) = np.clip(states, self.nodes[0], self.nodes[-1]), self._terms
        i = np.searchsorted(self.nodes[1:-1], x)
        slope = slopes[i] + bends[i] * (x - self.nodes[i + 1])
        return np.asarray(self.values[i] + (x - self.nodes[i]) * slope)

    def beyond(self, states: Array) -> Array:
        """How far these lie outside the range."""
        return np.asarray(np.abs(states - np.clip(states, self.nodes[0], self.nodes[-1])))
