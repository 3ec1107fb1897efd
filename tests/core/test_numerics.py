import math

import numpy as np
import pytest

from ocp.core.chebyshev import Chebyshev, subdivide
from ocp.core.roots import changes

PANEL = Chebyshev(16)


def test_changes_are_found_at_roots_jumps_and_the_ends_of_flat_stretches():
    grid = np.linspace(-1, 7, 10)
    assert changes(lambda x: np.sin(x) > 0, grid) == pytest.approx([0, math.pi, 2 * math.pi])
    assert changes(lambda x: np.floor(x) >= 2, grid).tolist() == [2]
    assert changes(lambda x: np.maximum(x - 3, 0) > 0, grid).tolist() == [math.nextafter(3, 4)]
    assert not changes(lambda x: x > 9, grid).size


def integrated(function, most_rough=100):
    def examine(left, right):
        values = function(PANEL.times(left, right))
        return values @ PANEL.integral[:, -1] * (right - left), PANEL.tail(values) > 1e-12

    return subdivide(examine, np.array([0.0, 1.0]), 2, 40, most_rough)


def test_panels_crowd_about_a_peak_until_it_is_resolved():
    edges, sums, rough = integrated(lambda t: 1 / (1 + (100 * (t - 0.3)) ** 2))
    assert sums.sum() == pytest.approx((math.atan(70) + math.atan(30)) / 100, rel=1e-12)
    assert edges[np.argmin(np.diff(edges))] == pytest.approx(0.3, abs=0.02)
    assert not rough.any()


def test_what_cannot_be_resolved_is_left_marked():
    edges, _, rough = integrated(lambda t: 1.0 * (t > 0.3))
    assert edges[:-1][rough] == pytest.approx([0.3], abs=1e-11)
    assert integrated(lambda t: np.sin(1e6 * t), most_rough=10)[2].sum() == 16
