"""Steady states of general systems, their eigenvalues, and the branches that they lie on."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocp

SCHAEFER = {
    "model": {
        "states": {"x": "r*x*(1 - x/K) - q*E*x"},
        "parameters": {"r": 2, "K": 5e5, "q": 6e-5, "price": 1000, "c": 1e4},
    },
    "controls": {"E": {"min": 0, "max": 35000}},
    "maximize": "price*q*E*x - c*E",
    "discount": 0.1,
    "initial": {"x": "0.3*K"},
}
REGULATOR = {
    "model": {"states": {"x": "u"}},
    "controls": {"u": {}},
    "minimize": "(x + 2)^2 + u^2",
    "discount": 0.1,
    "initial": {"x": 1},
}


def optimal(base, **changes):
    return ocp.steady(ocp.load(base, **changes)).optimal


def spectrum(found):
    return [complex(*pair) for pair in found["eigenvalues"]]


def test_predator_and_prey_are_a_spiral_saddle():
    found = optimal("predator-prey")
    x, y, h1, h2 = (found[name] for name in ("x", "y", "h1", "h2"))
    prey, predator = 5 - 20 * h1 / x, 5 - 4 * h2 / y
    assert [h1, h2] == pytest.approx([x * (1 - x / 30 - 0.02 * y), y * (1 - y / x)], rel=1e-12)
    assert found["shadow_prices"] == pytest.approx({"x": prey, "y": predator}, rel=1e-12)
    returns = [
        10 * (h1 / x) ** 2 + prey * (1 - x / 15 - 0.02 * y) + predator * (y / x) ** 2,
        2 * (h2 / y) ** 2 - prey * 0.02 * x + predator * (1 - 2 * y / x),
    ]
    assert returns == pytest.approx([0.05 * prey, 0.05 * predator], rel=1e-11)
    assert (found["stability"], found["oscillates"]) == ("saddle", True)
    values = np.array(spectrum(found))
    assert values + values[::-1] == pytest.approx([0.05] * 4)


def test_a_long_solve_settles_on_the_steady_state():
    found = optimal("predator-prey")
    middle = ocp.solve(ocp.load("predator-prey", horizon=50)).path([25]).iloc[0]
    for name in ("x", "y", "h1", "h2"):
        assert middle[name] == pytest.approx(found[name], rel=1e-6)
    assert middle["shadow_price_y"] == pytest.approx(found["shadow_prices"]["y"], rel=1e-6)


def test_a_regulator_rests_below_zero_with_the_textbook_eigenvalues():
    found, root = optimal(REGULATOR), math.sqrt(1 + 0.05**2)
    assert (found["x"], found["u"]) == (pytest.approx(-2), 0)
    assert spectrum(found) == pytest.approx([0.05 - root, 0.05 + root], rel=1e-10)


def test_the_modified_golden_rule_of_growth():
    economy = {"model": {"states": {"k": "k^0.3 - 0.05*k - c"}}, "controls": {"c": {"min": 0}}}
    found = optimal({**economy, "maximize": "log(c)", "discount": 0.03, "initial": {"k": 1}})
    assert found["k"] == pytest.approx((0.3 / 0.08) ** (1 / 0.7), rel=1e-12)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(-4, 9), st.integers(-3, 3), st.floats(0.05, 1.5), st.floats(0.3, 1.5))
def test_a_linear_control_agrees_with_the_golden_rule(stock, time, z, fleet):
    """Singular, at the fleet's limit or never fishing, in any units."""
    r, capacity, q = 10.0**time, 10.0**stock, 6e-5
    numbers = {"r": r, "K": capacity, "q": q, "discount": 0.2 * r}
    cost, most = z * 1000 * q * capacity, 0.3 * fleet * r / q
    found = optimal(SCHAEFER, c=cost, controls={"E": {"max": most}}, **numbers)
    one = {"model": "yellowfin-schaefer", "price": 1000, "cost": cost, "effort": {"max": most}}
    expected = optimal(one, **numbers)
    assert found["x"] / expected["biomass"] == pytest.approx(1, rel=1e-10)
    assert found["E"] == pytest.approx(expected["effort"], rel=1e-9)
    assert found["stability"] == "saddle"
    assert len(found["eigenvalues"]) == (0 if expected["regime"] == "interior" else 2)


def test_a_control_on_its_bound_leaves_the_stock_its_own_rate():
    found = optimal(SCHAEFER, controls={"E": {"max": 5000}})
    assert (found["E"], found["binding"]) == (5000, ["E at its max"])
    assert spectrum(found) == pytest.approx([-1.7, 1.8], rel=1e-10)


def test_a_binding_state_constraint_removes_a_pair_of_eigenvalues():
    found = optimal("predator-prey", constraints=["y >= 12"])
    assert (found["y"], len(found["eigenvalues"])) == (pytest.approx(12), 2)


def test_a_stock_that_is_best_mined_is_extinct_and_not_negative():
    found = optimal(SCHAEFER, c=0, discount=3)
    assert (found["x"], found["extinct"]) == (0, ["x"])


def test_a_bound_that_is_only_touched_does_not_bind():
    found = optimal("lotka-volterra")
    assert [found["x"], found["y"], found["w"]] == pytest.approx([1, 1, 0])
    assert spectrum(found) == pytest.approx([-1, 1])


def test_a_minimum_of_the_golden_rule_is_passed_over():
    rate = "0.3*x*(x/20 - 1)*(1 - x/100) - q*E*x"
    changes = {"model": {"states": {"x": rate}}, "c": 0, "discount": 0.4, "initial": {"x": 33}}
    assert optimal(SCHAEFER, **changes)["x"] == pytest.approx(140 / 3)


@pytest.mark.parametrize(
    ("base", "changes", "said"),
    [
        (REGULATOR, {"minimize": "u^2 - x^2"}, "no optimum"),
        (SCHAEFER, {"maximize": "price*q*E*x - 1e6*sqrt(E)"}, "pulse"),
        (REGULATOR, {"model": {"states": {"x": "1 + u^2"}}}, "No steady state"),
    ],
)
def test_what_is_no_optimum_is_not_called_one(base, changes, said):
    with pytest.raises(ocp.Failed, match=said) as caught:
        optimal(base, **changes)
    assert caught.value.result.summary["status"] == "failed"


def test_a_branch_is_lost_at_its_fold():
    """F′(x) = δ has roots up to the greatest slope of F, 0.42."""
    model = {"states": {"x": "0.3*x*(x/20 - 1)*(1 - x/100) - q*E*x"}}
    scenario = ocp.load(SCHAEFER, model=model, c=0, initial={"x": 70})
    result = ocp.sweep(scenario, {"discount": [0.1, 0.25, 0.4, 0.5]}, steady=True)
    assert result.table["x"][2] == pytest.approx(140 / 3)
    (loss,) = result.summary["branches_lost"]
    assert loss["at"] == {"discount": pytest.approx(0.42, rel=1e-5)}
    assert "turns back" in loss["cause"]


def test_a_branch_goes_on_along_a_bound():
    scenario = ocp.load("predator-prey", controls={"h1": {"max": 4}})
    result = ocp.sweep(scenario, {"price": [5, 10, 20, 5]}, steady=True)
    assert result.table["h1"].tolist() == [pytest.approx(3.26679), 4, 4, pytest.approx(3.26679)]
    assert result.summary["branches_lost"] == []


def test_a_stock_that_lives_on_the_remnant_of_another_is_extinct():
    values = {"r1": 0.444, "K": 17.797, "a": 0.031, "r2": 1.71, "alpha": 0.423, "price": 51}
    found = ocp.steady(ocp.load("predator-prey", discount=0.8, c1=12.658, c2=5.923, **values))
    assert (found.optimal["x"], found.optimal["extinct"]) == (0, ["x", "y"])


def test_prey_that_is_mined_out_takes_its_predator_with_it():
    values = {"r1": 0.363, "K": 26.494, "a": 0.035, "r2": 1.544, "alpha": 0.636, "price": 237}
    found = ocp.steady(ocp.load("predator-prey", discount=1.5, c1=8.683, c2=2.807, **values))
    assert found.optimal["extinct"] == ["x", "y"]
