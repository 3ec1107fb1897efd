"""One stock's steady states, against closed forms and published figures."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import ocp
from ocp.core.roots import roots

R, K, Q = 1.994679, 539899.6, 6.155064e-5
YELLOWFIN = {"model": "yellowfin-schaefer", "price": 1000, "cost": 10000, "discount": 0.1}
DEPENSATION = {
    "model": {
        "growth": "r*x*(x/A - 1)*(1 - x/K)",
        "parameters": {"r": 0.3, "K": 100, "A": 20, "q": 0.01},
    },
    "price": 10,
    "cost": 0,
}


def steady(base=YELLOWFIN, **changes):
    return ocp.steady(ocp.load(base, **changes))


def words(result):
    return " ".join(result.summary["conclusion"])


def golden_stock(r, capacity, z, discount):
    a = 1 + z - discount / r
    return capacity / 4 * (a + math.sqrt(a * a + 8 * z * discount / r))


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(powers(-3, 2), powers(-6, 12), powers(-9, 1), st.floats(0.01, 0.99), st.floats(0, 5))
def test_logistic_points_in_any_units(r, capacity, q, z, impatience):
    found = steady(r=r, K=capacity, q=q, cost=z * 1000 * q * capacity, discount=impatience * r)
    points = found.msy, found.mey, found.optimal, found.open_access
    shares = 0.5, (1 + z) / 2, golden_stock(r, 1, z, impatience * r), z
    assert [point["biomass"] / capacity for point in points] == pytest.approx(shares, rel=1e-11)
    assert found.optimal["effort"] * q / r == pytest.approx(1 - shares[2], rel=1e-10)
    assert found.open_access["profit"] == 0


@pytest.mark.parametrize(
    ("price", "cost", "discount", "biomass"),
    [(300, 3000, 0.05, 1757809), (300, 3000, 0.1, 1605366), (50, 2000, 0.05, 2630317)],
)
def test_anchovy_stocks(price, cost, discount, biomass):
    found = steady(model="anchovy", price=price, cost=cost, discount=discount)
    assert found.optimal["biomass"] == pytest.approx(biomass, abs=0.5)


def test_a_gompertz_stock_is_never_mined():
    found = steady(model={"growth": "gompertz"}, cost=0, discount=10 * R)
    assert found.optimal["biomass"] == pytest.approx(K * math.exp(-11), rel=1e-11)


def test_a_falling_price_makes_marginal_revenue_zero():
    """With free effort, a monopolist sells a/2b and keeps the larger stock that yields it."""
    found = steady(price="2000 - 0.005*h", cost=0)
    assert found.optimal["catch"] == pytest.approx(200000, rel=1e-11)
    assert found.optimal["biomass"] > K / 2


def test_a_cost_that_rises_with_effort():
    found = steady(cost="0.5*E", discount=0)
    revenue = 1000 * Q * K  # of the first unit of effort
    assert found.optimal["effort"] == pytest.approx(revenue / (2 * revenue * Q / R + 1), rel=1e-11)
    assert found.open_access["effort"] == pytest.approx(
        revenue / (revenue * Q / R + 0.5), rel=1e-11
    )


def test_the_optimum_may_lie_on_a_kink_of_growth():
    found = steady(DEPENSATION, model={"growth": "min(r*x, 10 - 0.1*x)"}, discount=0.05)
    assert found.optimal["biomass"] == pytest.approx(25, rel=1e-12)


@pytest.mark.parametrize(
    ("changes", "biomass", "regime", "said"),
    [
        ({"price": 200}, K, "unfished", "Never fish"),
        ({"cost": 0, "discount": 3}, 0, "extinct", "Mine the stock"),
        ({"cost": 0, "discount": R}, 0, "extinct", "Mine the stock"),
        ({"effort": {"max": 8000}}, K * (1 - 8000 * Q / R), "max", "fleet cannot hold"),
        ({"cost": 0, "discount": 3, "effort": {"max": 3e4}}, K * (1 - 3e4 * Q / R), "max", "fleet"),
        ({"effort": {"min": 2e4}}, K * (1 - 2e4 * Q / R), "min", "minimum effort forces"),
        ({"effort": {"min": 9e3, "max": 9e3}}, K * (1 - 9e3 * Q / R), "max", "fleet"),
        ({"effort": {"min": 4e4}}, 0, "extinct", "more than the stock can bear"),
        ({"constraints": ["x >= 4e5"]}, 4e5, "x >= 4e5", "binds"),
        ({"constraints": ["h <= 3*r*K/16"]}, 0.75 * K, "h <= 3*r*K/16", "binds"),
    ],
)
def test_corners(changes, biomass, regime, said):
    found = steady(**changes)
    assert found.optimal["biomass"] == pytest.approx(biomass, rel=1e-12)
    assert found.optimal["regime"] == regime
    assert said in words(found)


def test_reference_points_ignore_the_fleet():
    assert steady(effort={"max": 8000}).open_access == steady().open_access


def test_both_roots_under_depensation_are_found_and_classified():
    found = steady(DEPENSATION, discount=0.4)
    assert [root["kind"] for root in found.candidates] == ["minimum", "maximum"]
    assert [root["biomass"] for root in found.candidates] == pytest.approx([100 / 3, 140 / 3])
    assert found.open_access["biomass"] == 0
    assert "depends on the start" in words(found)


def test_mining_wins_once_the_stock_is_worth_more_than_its_yield():
    """F(x)/δ = x and F′(x) = δ meet at x = (A + K)/2, where δ = 0.24."""
    assert steady(DEPENSATION, discount=0.2399).optimal["biomass"] == pytest.approx(60, rel=1e-3)
    assert steady(DEPENSATION, discount=0.2401).optimal["biomass"] == 0


@pytest.mark.parametrize(("effort", "mines"), [(30, False), (1000, True)])
def test_a_small_fleet_makes_mining_slower_and_so_worse(effort, mines):
    def mining(t, y):
        x, catch = y[0], 0.01 * effort * y[0]
        return [0.3 * x * (x / 20 - 1) * (1 - x / 100) - catch, math.exp(-0.25 * t) * 10 * catch]

    found = steady(DEPENSATION, discount=0.25, effort={"max": effort})
    root = found.candidates[-1]
    mined = solve_ivp(mining, (0, 100), [root["biomass"], 0], rtol=1e-8).y[1, -1]
    assert (mined > root["profit"] / 0.25) == mines
    assert found.optimal["biomass"] == (0 if mines else root["biomass"])


def test_a_fleet_that_cannot_pass_the_hump_stops_above_it():
    found = steady(DEPENSATION, discount=1, effort={"max": 22.5}).optimal
    assert (found["regime"], found["biomass"]) == ("max", pytest.approx(70))


def test_a_pair_of_roots_between_two_nodes_is_found():
    def family(_):
        return lambda x: (x - 5.3) ** 2 - 1e-8

    _, found, falls = roots(family, np.arange(1.0, 10)[None], 1)
    assert found == pytest.approx([5.2999, 5.3001], rel=1e-12)
    assert falls.tolist() == [True, False]


@pytest.mark.parametrize(
    ("changes", "error", "said"),
    [
        ({"price": "1000 + t"}, ocp.InputError, "changes with time"),
        ({"r": {"steps": {0: 1, 5: 2}}}, ocp.InputError, "changes with time"),
        ({"discount": -0.1}, ocp.InputError, "discount"),
        ({"constraints": ["h >= 4e5"]}, ocp.Infeasible, "No stock can be held"),
        ({"cost": "1e6/sqrt(E + 1)"}, ocp.Failed, "pulses"),
        ({"model": {"growth": "0"}}, ocp.Failed, "no unfished stock"),
        ({"model": {"growth": "r*x"}}, ocp.Failed, "no unfished stock"),
        ({"model": {"catchability": "q - 2e-10*x"}}, ocp.Failed, "Catchability"),
    ],
)
def test_what_has_no_steady_optimum_says_why(changes, error, said):
    with pytest.raises(error, match=said):
        steady(**changes)
