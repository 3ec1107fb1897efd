"""Rules that decide now and then, and totals by year, against closed forms."""

import math

import numpy as np
import pytest

import ocp

R, K, Q, START = 0.8, 1000.0, 0.01, 200.0
FISHERY = {
    "model": {"growth": "logistic", "parameters": {"r": R, "K": K, "q": Q}},
    "price": 10,
    "cost": 8,
    "discount": 0.1,
    "horizon": 4,
    "effort": {"max": 200},
    "initial": START,
}


def years(rule, **changes):
    study = ocp.study(FISHERY | changes | {"policies": {"rule": rule}})
    annual = study.report.tables["annual"]
    return annual[annual.policy == "rule"].reset_index(drop=True)


def fished(stock, mortality, span=1.0):
    """The final stock and the catch of a logistic stock under a constant F."""
    rate = R - mortality
    gain = 1 + R * stock / (K * rate) * math.expm1(rate * span)
    return stock * math.exp(rate * span) / gain, mortality * K / R * math.log(gain)


def test_each_year_of_a_constant_mortality_has_its_exact_totals():
    table, stock = years({"F": 0.3}, horizon=2.5), START
    assert table.time.tolist() == [0, 1, 2]
    for row, span in zip(table.itertuples(), (1, 1, 0.5), strict=True):
        after, catch = fished(stock, 0.3, span)
        effort = 0.3 / Q * span
        expected = stock, catch, effort, 10 * catch - 8 * effort, span
        found = row.biomass, row.catch, row.effort, row.profit, row.duration
        assert found == pytest.approx(expected, rel=1e-8)
        stock = after


def test_an_undiscounted_optimum_is_worth_the_sum_of_its_years():
    solved = ocp.solve(FISHERY | {"discount": 0, "horizon": [1990, 1994]})
    table = solved.report.tables["annual"]
    assert table.time.tolist() == [1990, 1991, 1992, 1993]
    assert table.profit.sum() == pytest.approx(solved.objective, rel=1e-9)


def test_a_year_is_twelve_units_of_a_model_in_months():
    table = years({"effort": 5}, horizon=24, units={"time": "months"})
    assert table.time.tolist() == [0, 12]
    assert table.effort.tolist() == pytest.approx([60, 60])


def test_a_system_has_its_states_and_each_controls_total():
    system = {
        "model": {"states": {"x": "u"}},
        "controls": {"u": {"min": 0, "max": 3}},
        "maximize": "x",
        "horizon": 2,
        "initial": {"x": 1},
    }
    table = ocp.solve(system).report.tables["annual"]
    assert table[["x", "u"]].to_numpy() == pytest.approx(np.array([[1, 3], [4, 3]]))


def test_a_value_is_held_between_decisions():
    table = years({"F": "Fmsy*x/Bmsy", "every": 2})
    first = R * START / K
    second = R * fished(START, first, 2)[0] / K
    assert (Q * table.effort).tolist() == pytest.approx([first, first, second, second], rel=1e-8)


def test_a_lagged_rule_sees_the_earlier_stock_and_at_first_the_initial_one():
    table = years({"catch": "0.2*x", "every": 1, "lag": 2})
    seen = [START, START, START, table.biomass[1]]
    assert table.catch.tolist() == pytest.approx(0.2 * np.array(seen), rel=1e-8)


@pytest.mark.parametrize(
    ("wanted", "catches"), [("MSY", [60, 72, 86.4, 103.68]), (30, [40, 32, 30, 30])]
)
def test_a_catch_moves_by_at_most_its_share_from_the_previous_one(wanted, catches):
    table = years({"catch": wanted, "every": 1, "change": 0.2, "previous": 50})
    assert table.catch.tolist() == pytest.approx(catches, rel=1e-8)


def test_a_yearly_rule_can_be_tuned():
    """From Bmsy, with no cost and the stock to be left as it was, one F can only be Fmsy."""
    rule = {"F": "a*Fmsy", "every": 4, "tune": {"a": {"min": 0, "max": 2}}}
    changes = {"cost": 0, "initial": "Bmsy", "terminal": "Bmsy", "policies": {"rule": rule}}
    row = ocp.study(FISHERY | changes).summary["policies"]["rule"]
    assert row["tuned"]["a"] == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("growth", "stock", "catch"),
    [
        ("logistic", K / 2, R * K / 4),
        ("gompertz", K / math.e, R * K / math.e),
        ("r*x*(1 - (x/K)^2)", K / 3**0.5, 2 * R * K / 3**1.5),
    ],
)
def test_the_reference_points_are_those_of_the_growth_law(growth, stock, catch):
    fishery = FISHERY | {"model": FISHERY["model"] | {"growth": growth}}
    for name, value in {"Bmsy": stock, "MSY": catch, "Fmsy": catch / stock}.items():
        assert ocp.load(fishery, initial=name).states[0].initial == pytest.approx(value)


def test_a_users_own_parameter_wins_over_a_reference_point():
    assert ocp.load(FISHERY, parameters={"Bmsy": 7}, initial="Bmsy").states[0].initial == 7


def risks(policies, **uncertainty):
    study = ocp.study(FISHERY | {"policies": policies, "uncertainty": uncertainty})
    return {name: study.summary["policies"][name]["risk"] for name in policies}


def test_a_decision_sees_the_stock_with_lognormal_error():
    rule = {"F": "x/1000"}
    found = risks({"once": rule | {"every": 4}, "always": rule}, observation=0.3, runs=4000, seed=1)
    final = found["once"]["final_biomass"]
    for name, z in (("p05", 1.644854), ("p50", 0), ("p95", -1.644854)):
        exact, _ = fished(START, 0.2 * math.exp(0.3 * z), 4)
        assert final[name] == pytest.approx(exact, abs=4 * final["standard_errors"][name])
    assert found["always"]["final_biomass"]["p05"] == found["always"]["final_biomass"]["p95"]


def test_the_variation_of_the_catch_and_the_chance_of_the_green():
    rising = {"catch": "MSY", "every": 1, "change": 0.2, "previous": 25}
    found = risks({"rising": rising, "heavy": {"F": "1.1*Fmsy"}}, runs=2)
    catches = 25 * 1.2 ** np.arange(1, 5)
    assert found["rising"]["catch_variation"] == pytest.approx(
        np.diff(catches).mean() / catches.mean()
    )
    assert (found["rising"]["green"], found["heavy"]["green"]) == (1, 0)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"F": 0.3, "lag": 1}, "lag.*`every: 1`"),
        ({"F": 0.3, "change": 0.1, "previous": 0.3}, "change.*`every: 1`"),
        ({"F": 0.3, "every": 1, "change": 0.1}, "change.*`previous: "),
        ({"F": 0.3, "every": 1, "previous": 0.1}, "previous.*`change: "),
        ({"F": 0.3, "every": 1, "change": 0.1, "previous": 0}, "never leave 0"),
        ({"F": 0.3, "every": 0}, "every.*positive"),
        ({"F": 0.3, "every": 1, "lag": -1}, "lag.*zero or positive"),
        ({"F": 0.3, "every": 1e-6}, "less often"),
        ({"F": "fmsy"}, "Did you mean 'Fmsy'"),
        ({"F": 0.3, "catch": 1}, "2 rules"),
        ({"escapement": 500, "every": 1}, "yearly escapement"),
    ],
)
def test_a_rule_that_means_nothing_is_told_how_to_be_mended(rule, words):
    with pytest.raises(ocp.InputError, match=words):
        years(rule)


def test_an_error_of_observation_needs_a_rule_that_decides():
    with pytest.raises(ocp.InputError, match=r"observation.*`every: 1`"):
        risks({"rule": {"F": 0.3}}, observation=0.2)
