"""Repeating tables, free starts, conditions at the end, choices, totals and surplus."""

import math

import pytest
from scipy.integrate import quad

import ocp
from ocp.core.expression import evaluate

FREE = {"u": {}}


def test_a_repeating_table_is_its_rows_written_out(unit):
    rows = {year + part: level for year in range(3) for part, level in ((0, 2), (0.75, 0))}
    repeated = unit(horizon=3, effort={"max": {"steps": {0: 2, 0.75: 0}, "every": 1}})
    assert repeated.objective == pytest.approx(
        unit(horizon=3, effort={"max": {"steps": rows}}).objective
    )


def test_the_best_repeating_year_holds_maximum_economic_yield(unit):
    solution = unit(discount=0, horizon=1, initial="free", terminal="initial")
    assert (solution.initial["biomass"], solution.objective) == pytest.approx((0.6, 0.16))
    assert [arc.kind for arc in solution.arcs["effort"]] == ["singular"]


@pytest.mark.parametrize(("span", "start"), [("free", 2), ({"max": 1}, 1), ({"min": 3}, 3)])
def test_a_start_is_chosen_within_its_range(system, span, start):
    keys = {"minimize": "u^2", "horizon": 1, "initial": {"x": span}, "terminal": {"x": 2}}
    solution = system({"x": "u"}, FREE, **keys)
    assert solution.initial["x"] == pytest.approx(start)
    assert solution.objective == pytest.approx((2 - start) ** 2, abs=1e-10)


@pytest.mark.parametrize(
    ("text", "span", "cost"),
    [("x + y", {"min": 3}, 0.5), ("x + y", {"max": 3}, 0), ("x^2 + y^2", 8, 2)],
)
def test_a_condition_on_several_final_states(system, text, span, cost):
    keys = {"minimize": "u^2 + v^2", "horizon": 1, "initial": {"x": 1, "y": 1}}
    solution = system({"x": "u", "y": "v"}, {"u": {}, "v": {}}, **keys, terminal={text: span})
    assert solution.objective == pytest.approx(cost, abs=1e-10)
    assert not solution.summary["approximate_arcs"]


def test_a_chosen_fleet_beats_its_neighbours_and_is_a_bound(unit):
    keys = {"effort": {"max": "fleet"}, "salvage": "-0.05*fleet", "initial": 1, "terminal": 0.7}
    best = unit(**keys, choose={"fleet": {"min": 0.5, "max": 5}})
    fleet = best.summary["chosen"]["fleet"]
    fixed = [unit(**keys, parameters={"fleet": fleet * k}).objective for k in (0.99, 1, 1.01)]
    assert max(fixed) == fixed[1] == pytest.approx(best.objective, rel=1e-10)
    assert best.arcs["effort"][0].kind == "max"


def test_a_chosen_constant_may_be_the_start_and_the_end(system):
    keys = {"initial": {"x": "a"}, "terminal": {"x": "2*a"}, "choose": {"a": None}}
    solution = system({"x": "u"}, FREE, minimize="u^2 + (a - 2)^2", horizon=1, **keys)
    assert (solution.chosen["a"], solution.objective) == pytest.approx((1, 2))


def test_a_totals_shadow_price_is_the_slope_of_the_objective(unit):
    def limited(most):
        return unit(totals=[f"h <= {most}", "E <= 100"])

    solution, slope = limited(2), (limited(2.001).objective - limited(1.999).objective) / 0.002
    binding, slack = solution.summary["totals"]
    assert binding == pytest.approx({"value": 2, "shadow_price": slope}, rel=1e-5)
    assert (slack["shadow_price"], solution.scope) == (0, "global")


@pytest.mark.parametrize(
    "price",
    [
        "2 - 3*h",
        "(0.01 + h/2)^-0.3",
        "exp(-2*h)",
        "1/(0.5 + h)",
        "max(0.4, 2 - 3*h)",
        "if(h < 0.2, 2, 1 - h)",
        "2/(1 + h^2)",
        "h^-0.5",
    ],
)
def test_surplus_is_the_area_under_the_price(price):
    scenario = ocp.load("yellowfin-rebuild", price=price, maximize="surplus")
    area = quad(lambda h: evaluate(scenario.stock.price, {"h": h}), 0, 0.9, points=[0.2, 8 / 15])[0]
    assert evaluate(scenario.stock.surplus, {"h": 0.9}) == pytest.approx(area, rel=1e-9)


def test_surplus_under_a_straight_demand_is_profit_at_half_its_slope(unit):
    planner, owner = unit(price="1 - h", maximize="surplus"), unit(price="1 - h/2")
    assert planner.objective == pytest.approx(owner.objective, rel=1e-10)
    row = planner.path([5]).iloc[0]
    assert row["surplus"] - row["profit"] == pytest.approx(row["catch"] ** 2 / 2)


def test_the_new_keys_work_in_sweeps_sensitivity_and_studies():
    scenario = ocp.load("fleet-size", horizon=3, totals=["h <= 500000"])
    table = ocp.sweep(scenario, {"choose.fleet.min": [20000, 12000]}).table
    assert table["chosen_fleet"][0] == pytest.approx(20000)
    assert table["total_1"].tolist() == pytest.approx([500000] * 2)
    seasonal = ocp.sensitivity(ocp.load("closed-season", horizon=2, terminal="free"))
    assert math.isfinite(seasonal.summary["objective"]["price"]["elasticity"])
    study = ocp.study(ocp.load(scenario, policies={"all": {"effort": "fleet"}}))
    assert "the total h <= 500000" in study.table["breaks"][1]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"price": {"steps": {0: 1, 2: 3}, "every": 1}}, "one period only"),
        ({"price": {"steps": {0: 1}, "every": 0}}, "positive period"),
        ({"effort": {"values": [0, 40000]}}, "outside the bounds"),
        ({"choose": {"fleet": {"min": 1}}}, "Nothing depends on fleet"),
        ({"choose": {"T": {"min": 1}}, "horizon": "T"}, "cannot depend on T"),
        ({"totals": ["h <= x"]}, "one total against a constant"),
        ({"totals": ["h"]}, "no <=, >= or ="),
        ({"maximize": "catch"}, "`profit` or `surplus`"),
        ({"maximize": "surplus", "price": "1/h"}, "infinite"),
        ({"initial": {"min": 5, "max": 1}}, "above the max"),
    ],
)
def test_bad_keys_say_how_to_mend_them(changes, said):
    with pytest.raises(ocp.InputError, match=said):
        ocp.load("yellowfin-rebuild", **changes)


def test_a_users_own_parameter_wins_over_a_word_of_the_format():
    scenario = ocp.load("yellowfin-rebuild", parameters={"free": 200000}, initial="free")
    assert (scenario.states[0].initial, scenario.states[0].initial_range) == (200000, None)
