"""Responses and elasticities, against closed forms and the identities of scale."""

import math

import pytest

import ocp

R, K, Q = 1.994679, 539899.6, 6.155064e-5
YELLOWFIN = {"model": "yellowfin-schaefer", "price": 900, "cost": 10000, "discount": 0.1}


def steady(by=0.1, base=YELLOWFIN, **changes):
    return ocp.sensitivity(ocp.load(base, **changes), by=by, steady=True).summary


def test_the_yellowfin_table_as_it_should_have_been_printed():
    ups = {name: round(100 * row["up"], 2) for name, row in steady()["biomass"].items()}
    assert ups == {"r": 0.17, "K": 7.3, "q": -2.45, "price": -2.45, "cost": 2.69, "discount": -0.18}


@pytest.mark.parametrize("by", [0.1, 0.5])
def test_an_elasticity_is_a_derivative_whatever_the_move(by):
    """Undiscounted, x = K·(1 + z)/2."""
    found, z = steady(by, discount=0), 10000 / (900 * Q * K)
    assert found["biomass"]["price"] == pytest.approx(
        {
            "up": z * (1 / (1 + by) - 1) / (1 + z),
            "down": z * (1 / (1 - by) - 1) / (1 + z),
            "elasticity": -z / (1 + z),
        },
        rel=1e-7,
    )
    assert found["biomass"]["discount"] == {"up": 0, "down": 0, "elasticity": 0}
    assert "is 0" in found["notes"]["discount"][0]


def test_an_expression_moves_as_a_whole_and_with_its_parameters():
    found = steady(
        parameters={"half": 450, "wage": "half*10"}, price="half + 450", cost="wage + 5500"
    )
    plain = {name: row["elasticity"] for name, row in steady()["biomass"].items()}
    elasticity = {name: row["elasticity"] for name, row in found["biomass"].items()}
    assert elasticity["price"] == pytest.approx(plain["price"])
    assert elasticity["wage"] == pytest.approx(0.45 * plain["cost"])
    assert elasticity["half"] == pytest.approx(
        0.5 * plain["price"] + 0.45 * plain["cost"], rel=1e-5
    )


def test_an_output_of_zero_has_no_relative_change():
    found = steady(price=200)
    assert found["catch"]["r"] == {"up": None, "down": None, "elasticity": None}
    assert found["biomass"]["K"]["elasticity"] == pytest.approx(1)


def test_a_move_with_no_answer_leaves_a_gap_and_a_note():
    found = steady(constraints=["h >= 260000"])
    assert found["biomass"]["K"]["down"] is None
    assert found["biomass"]["K"]["up"] > 0
    assert found["notes"]["K"][0].startswith("No answer at -10%")


def test_a_system_is_unmoved_by_the_unit_of_money():
    found = steady(base="predator-prey")
    for output, degree in (("x", 0), ("h2", 0), ("payoff", 1)):
        total = sum(found[output][name]["elasticity"] for name in ("price", "c1", "c2"))
        assert total == pytest.approx(degree, abs=1e-7)


def test_the_objective_is_homogeneous_in_a_table_of_prices_and_cost():
    price = {"linear": {0: 900, 10: 1100}}
    result = ocp.sensitivity(ocp.load("yellowfin-rebuild", price=price))
    found = result.summary["objective"]
    assert found["price"]["elasticity"] + found["cost"]["elasticity"] == pytest.approx(1, rel=1e-6)
    dearer = ocp.solve(ocp.load("yellowfin-rebuild", price={"linear": {0: 990, 10: 1210}}))
    assert 1 + found["price"]["up"] == pytest.approx(dearer.objective / result.base["objective"])


def test_a_scenario_with_no_answer_has_no_sensitivity():
    with pytest.raises(ocp.Infeasible) as caught:
        steady(constraints=["h >= 400000"])
    assert caught.value.result.summary["status"] == "infeasible"


@pytest.mark.parametrize("by", [0, 1, 10, -0.1, math.nan, "0.1"])
def test_the_move_is_a_fraction(by):
    with pytest.raises(ocp.InputError, match="--by"):
        steady(by)
