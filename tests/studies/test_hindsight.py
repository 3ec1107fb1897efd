"""Hindsight against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest

import ocp

R, K, Q, PRICE, COST, DISCOUNT = 0.8, 1000.0, 0.001, 10.0, 2.0, 0.1
SCENARIO = {
    "model": {"growth": "logistic", "parameters": {"r": R, "K": K, "q": Q}},
    "price": PRICE,
    "cost": COST,
    "discount": DISCOUNT,
    "effort": {"max": 900},
}


def golden_rule(price=PRICE, discount=DISCOUNT):
    z = COST / (price * Q * K)
    a = 1 + z - discount / R
    return K / 4 * (a + math.sqrt(a**2 + 8 * z * discount / R))


def steady(x, years=10):
    effort = R * (1 - x / K) / Q
    return pd.DataFrame(
        {"year": range(1990, 1990 + years), "catch": Q * effort * x, "effort": effort}
    )


def test_a_fishery_on_the_golden_rule_forgoes_nothing():
    result = ocp.hindsight(SCENARIO, steady(golden_rule()))
    assert abs(result.forgone) < 1e-8 * result.optimal.objective
    assert result.table["optimal_effort"].tolist() == pytest.approx(
        result.table["effort"], rel=1e-6
    )


def test_an_overfished_stock_should_have_been_closed():
    data = steady(300)
    result = ocp.hindsight(SCENARIO, data)
    profit = PRICE * data["catch"][0] - COST * data["effort"][0]
    annuity = -math.expm1(-10 * DISCOUNT) / DISCOUNT
    assert result.observed.objective == pytest.approx(profit * annuity, rel=1e-9)
    assert result.optimal.final["biomass"] == pytest.approx(300, rel=1e-8)
    assert set(result.table["advice"]) == {"close"}
    assert result.table["optimal_effort"][0] == pytest.approx(0, abs=1e-8)
    assert result.table["forgone"].sum() == pytest.approx(result.forgone, rel=1e-7)
    assert result.forgone > 0
    assert len(result.plot().axes) == 3


def test_price_and_discount_may_change():
    changing = {
        "price": {"steps": {1990: 10, 1995: 4}},
        "discount": {"steps": {1990: 0.1, 1995: 0.2}},
    }
    table = ocp.hindsight({**SCENARIO, **changing}, steady(600)).table
    expected = [golden_rule()] * 5 + [golden_rule(4, 0.2)] * 5
    assert table["singular_biomass"].tolist() == pytest.approx(expected, rel=1e-10)
    assert table["advice"].tolist() == ["fish"] * 5 + ["close"] * 5


def test_a_blank_effort_is_what_takes_the_catch():
    data = steady(400, years=4)
    result = ocp.hindsight(SCENARIO, data.assign(effort=data["effort"].where(data["year"] != 1992)))
    assert result.table["effort"].tolist() == pytest.approx(data["effort"], rel=1e-8)
    assert "blank in 1992" in result.warnings[0]


def test_catchability_may_depend_on_the_stock():
    model = {**SCENARIO["model"], "catchability": "q*(500/x)^0.5"}
    table = ocp.hindsight({**SCENARIO, "model": model}, steady(400, years=3)).table
    assert table["biomass"].tolist() == pytest.approx([400**2 / 500] * 3)


@pytest.mark.parametrize(
    ("changes", "factor", "warning"),
    [
        ({}, 1000, "times the recorded catch"),
        ({"price": {"steps": {0: 8, 5: 10}}}, 1, "t is the calendar year"),
        ({"price": "10 + t/1000", "horizon": 10}, 1, "t is the calendar year"),
    ],
)
def test_other_units_and_clocks_are_pointed_out(changes, factor, warning):
    data = steady(400, years=4)
    result = ocp.hindsight({**SCENARIO, **changes}, data.assign(catch=factor * data["catch"]))
    assert [warning in each for each in result.warnings] == [True]


def test_a_fleet_beyond_its_limit_may_leave_no_path_to_compare():
    with pytest.raises(ocp.Infeasible, match="ends where the replay does") as caught:
        ocp.hindsight({**SCENARIO, "effort": {"max": 100}}, steady(400, years=3))
    summary = caught.value.result.summary
    assert summary["observed"]["final"]["biomass"] == pytest.approx(400)
    assert "beyond effort.max in 1990, 1991, 1992" in summary["warnings"][0]


def test_the_first_period_needs_a_cpue():
    with pytest.raises(ocp.InputError, match="1990 gives no stock"):
        ocp.hindsight(SCENARIO, steady(400, years=3).assign(effort=[np.nan, 480, 480]))
