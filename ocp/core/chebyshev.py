"""Functions as Chebyshev series on panels, which are split until the series resolve them.

On a panel scaled to 0 ≤ s ≤ 1, the values at the points s_j = (1 − cos(πj/n))/2 fix the series

    f(s) ≈ Σ c_k·T_k(2s − 1),    k = 0, …, n.

For a smooth f the c_k fall geometrically, so the last few measure the error, and integrating the
series is Clenshaw-Curtis quadrature (Trefethen 2013, Approximation Theory and Approximation
Practice, chapters 8 and 19).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ocp.core.expression import Array
from ocp.core.roots import Mask


class Chebyshev:
    """For values at the `nodes` s_j, along their last axis: `values @ to_series` are the c_k,
    and `values @ integral` are the integrals from 0 to each node."""

    def __init__(self, degree: int) -> None:
        points = chebyshev.chebpts2(degree + 1)
        series = np.linalg.inv(chebyshev.chebvander(points, degree))
        self.nodes, self.to_series = (points + 1) / 2, series.T
        self.integral: Array = chebyshev.chebval(points, chebyshev.chebint(series, lbnd=-1)) / 2

    def times(self, left: Array, right: Array) -> Array:
        """The nodes of the panels from `left` to `right`, in a row for each."""
        return left[:, None] + (right - left)[:, None] * self.nodes

    def tail(self, values: Array) -> Any:
        """The largest of the last three c_k, for each row of `values`."""
        return np.abs(values @ self.to_series[:, -3:]).max(axis=1)


def subdivide(
    examine: Callable[[Array, Array], tuple[Array, Mask]],
    edges: Array,
    parts: int,
    most_splits: int,
    most_rough: int,
) -> tuple[Array, Array, Mask]:
    """Split the panels between ascending `edges`, each into `parts`, until none is rough.

    `examine(left, right)` gives each panel's result and whether it is rough. Returns the last
    edges, results and flags. Some are still rough only where a panel was split `most_splits`
    times, as at a jump, or if more than `most_rough` were rough at once.
    """
    left, right, found = edges[:-1], edges[1:], []
    for splits in range(most_splits + 1):
        results, rough = examine(left, right)
        last = splits == most_splits or not 0 < rough.sum() <= most_rough
        found.append([each[last | ~rough] for each in (left, results, rough)])
        if last:
            break
        cuts = np.linspace(left[rough], right[rough], parts + 1)
        left, right = cuts[:-1].ravel(), cuts[1:].ravel()
    left, results, rough = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(left, kind="stable")
    return np.append(left[order], edges[-1]), results[order], rough[order]
