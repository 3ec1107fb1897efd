"""The schemes converge at the orders that theory gives them."""

import math

import numpy as np
import pytest

import ocp
from ocp.fishery.optimum import on_uniform_mesh
from ocp.solver.model.polynomials import lobatto, radau

# With effort pinned the program only integrates, and the logistic equation has a closed form.
PINNED = {
    "model": {"states": {"x": "x*(1 - x) - u*x"}},
    "controls": {"u": {"min": 0.2, "max": 0.2}},
    "maximize": {"final": "x"},
    "horizon": 4,
    "initial": {"x": 0.05},
}
FINAL = 0.8 / (1 + 15 * math.exp(-3.2))


def observed_order(counts, errors):
    return -np.polyfit(np.log(counts), np.log(np.abs(errors)), 1)[0]


@pytest.mark.parametrize(("degree", "counts"), [(2, [16, 32, 64]), (3, [8, 16, 32])])
def test_radau_collocation_has_order_two_d_less_one(degree, counts):
    errors = [on_uniform_mesh(ocp.load(PINNED), n, degree).objective - FINAL for n in counts]
    assert observed_order(counts, errors) == pytest.approx(2 * degree - 1, abs=0.25)


def test_a_piecewise_constant_control_has_order_two():
    regulator = PINNED | {"model": {"states": {"x": "u"}}, "controls": {"u": {}}}
    scenario, counts = ocp.load(regulator | {"maximize": "-x^2 - u^2"}), [16, 32, 64]
    errors = [on_uniform_mesh(scenario, n).objective + 0.05**2 * math.tanh(4) for n in counts]
    assert observed_order(counts, errors) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_lobatto_collocation_has_order_two_d(degree):
    counts, basis = [4, 8, 16], lobatto(degree)
    steps = [np.eye(degree + 1) - 3 / n * basis.integral for n in counts]
    gains = [np.linalg.solve(step, np.ones(degree + 1))[-1] for step in steps]
    errors = [gain**n - math.exp(3) for gain, n in zip(gains, counts, strict=True)]
    assert observed_order(counts, errors) == pytest.approx(2 * degree, abs=0.1)


@pytest.mark.parametrize("degree", [3, 12, 25])
def test_high_degrees_keep_their_digits(degree):
    points, basis = radau(degree)[1], lobatto(degree)
    top = 2 * degree - 2
    assert points.weights @ points.nodes**top == pytest.approx(1 / (top + 1), rel=1e-13)
    slope = degree * basis.nodes ** (degree - 1)
    assert basis.slope @ basis.nodes**degree == pytest.approx(slope, abs=1e-11)
