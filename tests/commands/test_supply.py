"""Supply curves against their closed forms, and market equilibria."""

import math

import numpy as np
import pytest

import ocp

R, K, Q, C = 1.994679, 539899.6, 6.155064e-5, 10000
YELLOWFIN = {"model": "yellowfin-schaefer", "price": 1000, "cost": C, "discount": 0.1}
PRICES = np.arange(400.0, 5001, 200)


def catch(discount):
    return ocp.supply(YELLOWFIN, PRICES, [discount]).table["catch"].to_numpy()


def test_open_access_supply_is_the_limit_of_impatience():
    expected = R * C / (PRICES * Q) * (1 - C / (PRICES * Q * K))
    assert catch(math.inf) == pytest.approx(expected, rel=1e-12)
    assert catch(1e9) == pytest.approx(expected, rel=1e-7)


def test_the_sole_owner_is_the_limit_of_patience():
    assert C / (Q * K) / np.sqrt(1 - 4 * catch(0) / (R * K)) == pytest.approx(PRICES, rel=1e-11)
    assert catch(1e-9) == pytest.approx(catch(0), rel=1e-8)


def test_the_discounted_stock_lies_between_and_curves_bend_at_msy():
    result = ocp.supply(ocp.load(YELLOWFIN, discount=0.5), PRICES)
    stocks = result.table.pivot(index="price", columns="discount", values="biomass")
    assert ((stocks[math.inf] < stocks[0.5]) & (stocks[0.5] < stocks[0])).all()
    unit_cost = 2 * C / (Q * K)
    assert [bend["discount"] for bend in result.bends] == [0.5, math.inf]
    prices = [unit_cost * (1 + R / (2 * 0.5)), unit_cost]
    assert [bend["price"] for bend in result.bends] == pytest.approx(prices, rel=1e-6)
    assert [bend["catch"] for bend in result.bends] == pytest.approx([R * K / 4] * 2, rel=1e-12)


@pytest.mark.parametrize("prices", ["200:5000:100", "200,5000", "900"])
def test_three_equilibria_are_found_whatever_the_prices(prices):
    found = ocp.supply(YELLOWFIN, prices, "inf", demand="5000 - 0.018*h").equilibria
    cubic = [1, -5000, 0.018 * R * C / Q, -0.018 * R * C**2 / (Q**2 * K)]
    assert [e["price"] for e in found] == pytest.approx(sorted(np.roots(cubic)), rel=1e-11)
    assert [e["stable"] for e in found] == [True, False, True]


def test_a_market_may_clear_with_no_catch():
    (found,) = ocp.supply(YELLOWFIN, PRICES, 0, demand="250 - h").equilibria
    assert (found["price"], found["catch"]) == (pytest.approx(250), 0)


def test_no_market_clears_where_there_is_no_steady_state():
    scenario = ocp.load(YELLOWFIN, constraints=["h >= 400000"])
    assert ocp.supply(scenario, [800, 900], 0, demand="850").equilibria == []


def test_a_jump_in_supply_is_not_an_equilibrium():
    """Above some price a depensatory stock is mined, and its supply drops to nothing at once."""
    model = {"growth": "r*x*(x/20 - 1)*(1 - x/K)", "parameters": {"r": 0.3, "K": 100, "q": 0.01}}
    scenario = {"model": model, "price": 1, "cost": 1}
    result = ocp.supply(scenario, "1:100:11", 0.3, demand="500 - 50*h")
    assert [found["catch"] > 0 for found in result.equilibria] == [True, False]
    for found in result.equilibria:
        assert found["price"] == pytest.approx(500 - 50 * found["catch"])
    assert "jumps across demand" in " ".join(result.summary["conclusion"])


def test_predator_supply_bends_first_and_prey_only_when_impatient():
    bends = ocp.supply("predator-prey", np.geomspace(0.5, 400, 30), [0.05, 0.8]).bends
    price = {(bend["discount"], bend["of"]): bend["price"] for bend in bends}
    assert (0.05, "h2") in price
    assert (0.05, "h1") not in price
    assert price[0.8, "h2"] < price[0.8, "h1"]


def test_open_access_to_predator_and_prey():
    """Price meets marginal cost, so h1/x = p/20 and h2/y = p/4: predators go at 4, prey at 20."""
    result = ocp.supply("predator-prey", [1, 3, 10, 25], "inf", demand="15 - h")
    prices = result.table["price"]
    ratio = np.maximum(1 - prices / 4, 0)
    prey = np.maximum(1 - prices / 20, 0) / (1 / 30 + 0.02 * ratio)
    assert result.table["x"].to_numpy() == pytest.approx(prey, rel=1e-9)
    assert result.table["y"].to_numpy() == pytest.approx(prey * ratio, rel=1e-9)
    lost = [(loss["at"]["price"], loss["cause"]) for loss in result.summary["branches_lost"]]
    assert lost == [
        (pytest.approx(4, rel=1e-5), "y falls to zero"),
        (pytest.approx(20, rel=1e-5), "x falls to zero"),
    ]
    (found,) = result.equilibria
    assert found["price"] == pytest.approx(min(np.roots([0.075, -2.5, 15])), rel=1e-9)


@pytest.mark.parametrize(
    ("scenario", "arguments", "said"),
    [
        (YELLOWFIN, {"prices": [-1, 5]}, "negative"),
        (YELLOWFIN, {"prices": []}, "no values"),
        (YELLOWFIN, {"prices": [5], "discounts": [-1]}, "discount = -1"),
        (YELLOWFIN, {"prices": [5], "discounts": "0:1:0.001"}, "more than 100"),
        (YELLOWFIN, {"prices": [5], "demand": "5 - x"}, "--demand"),
        ({**YELLOWFIN, "discount": "0.1*t"}, {"prices": [5]}, "--discounts"),
        ("lotka-volterra", {"prices": [5]}, "named price"),
    ],
)
def test_bad_input(scenario, arguments, said):
    with pytest.raises(ocp.InputError, match=said):
        ocp.supply(scenario, **arguments)


def test_two_equilibria_that_all_but_touch_are_both_found():
    """Demand is the straight line through two points of the open-access curve."""
    prices = np.array([2000, 2000.5])
    catch = R * C / (prices * Q) * (1 - C / (prices * Q * K))
    demand = f"2000 + {0.5 / (catch[1] - catch[0]):.17g}*(h - {catch[0]:.17g})"
    found = ocp.supply(YELLOWFIN, [1000], "inf", demand=demand).equilibria
    assert [point["price"] for point in found[-2:]] == pytest.approx(prices, rel=1e-7)
    assert [point["stable"] for point in found[-2:]] == [False, True]
