"""Optimal rules under noise, against closed forms."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import ocp
from ocp.policy.feedback import OptimalRule, optimal_rule

LINEAR = {
    "model": {"growth": "logistic", "parameters": {"r": 0.5, "K": 1, "q": 1}},
    "price": 1,
    "cost": 0.25,
    "effort": {"max": 1},
    "discount": 0.1,
    "horizon": "inf",
    "initial": 0.5,
    "uncertainty": {"noise": 0.5},
}
R, DISCOUNT, NOISE = 0.4, 0.1, 0.3
# The value is A·log(x) + B, and the best effort is 1/A.
GOMPERTZ = {
    "model": {"states": {"x": f"-{R}*x*log(x) - u*x"}},
    "controls": {"u": {"min": 0}},
    "maximize": "log(u*x)",
    "constraints": ["x >= 0"],
    "discount": DISCOUNT,
    "horizon": "inf",
    "initial": {"x": 0.5},
    "uncertainty": {"noise": NOISE},
}


ENDING = {"running": "log(u*x)", "final": "log(x)"}


def test_a_threshold_rule_has_the_known_threshold_and_value(folder):
    rule = ocp.feedback(LINEAR, at=[0.6, 0.7])
    assert rule.objective == pytest.approx(0.7402284, rel=1e-6)
    assert rule.thresholds == pytest.approx([0.659527], rel=1e-4)
    assert rule.table["effort"].tolist() == [0, 1]
    saved = json.loads((rule.save("out") / "summary.json").read_text())
    assert saved["fixed_plan"]["loss"] > 4 * saved["fixed_plan"]["standard_error"]
    assert {path.stem for path in folder.glob("out/*.png")} == {"rule", "value", "long-run"}


def test_log_utility_with_gompertz_growth():
    stocks, slope = np.array([0.05, 0.5, 2]), 1 / (DISCOUNT + R)
    rule = ocp.feedback({**GOMPERTZ, "uncertainty": {"noise": NOISE, "limit": 0.2}}, at=stocks)
    level = (-math.log(slope) - 1 - slope * NOISE**2 / 2) / DISCOUNT
    assert rule.table["value"].tolist() == pytest.approx(slope * np.log(stocks) + level, rel=1e-6)
    assert rule.table["u"].tolist() == pytest.approx([1 / slope] * 3, rel=1e-4)
    assert rule.table["shadow_price"].tolist() == pytest.approx(slope / stocks, rel=1e-4)
    # log(x) is then an Ornstein-Uhlenbeck process, whose long run is normal.
    mean, variance = -(1 / slope + NOISE**2 / 2) / R, NOISE**2 / 2 / R
    assert rule.long_run["x"]["mean"] == pytest.approx(math.exp(mean + variance / 2), rel=1e-3)
    chance = math.erfc((mean - math.log(0.2)) / math.sqrt(2 * variance)) / 2
    assert rule.summary["below_limit"] == pytest.approx(chance, abs=1e-3)


def test_effort_rises_toward_the_end_of_a_finite_horizon():
    table = ocp.feedback({**GOMPERTZ, "horizon": 3, "maximize": ENDING}, at=[0.5]).table
    rate = DISCOUNT + R
    slope = 1 / rate + (1 - 1 / rate) * np.exp(-rate * (3 - table["time"]))
    assert table["time"].tolist() == [0, 1, 2]
    assert table["u"].tolist() == pytest.approx((1 / slope).tolist(), rel=1e-3)


def test_a_cake_is_eaten_away():
    rule = ocp.feedback({**GOMPERTZ, "model": {"states": {"x": "-u"}}, "maximize": "log(u)"})
    value = (math.log(DISCOUNT * 0.5) - 1 - NOISE**2 / 2 / DISCOUNT) / DISCOUNT
    assert rule.objective == pytest.approx(value, rel=1e-6)
    assert rule.summary["dies_out"]
    assert "dies out" in str(rule)


def test_with_no_noise_the_rule_is_the_golden_rule():
    scenario = {**LINEAR, "uncertainty": None}
    rule = ocp.feedback(scenario)
    assert rule.objective == pytest.approx(ocp.solve(scenario).objective, rel=1e-6)
    assert rule.thresholds == pytest.approx([rule.summary["golden_rule"]], rel=1e-3)


def test_the_simulation_refuses_a_rule_that_was_made_for_another_fishery():
    found = optimal_rule(ocp.load(LINEAR))
    spoiled = OptimalRule(ocp.load(LINEAR, cost=0.27), replace(found.rule, checks=()), found.times)
    assert [check.name for check in spoiled.checks if not check.passed] == ["simulation"]


def test_no_policy_of_a_study_beats_the_rule():
    policies = {
        "best": {"feedback": "optimal"},
        "yearly": {"feedback": "optimal", "every": 1},
        "constant": {"effort": 0.1},
    }
    scenario = {**LINEAR, "horizon": 4, "uncertainty": {"noise": 0.5, "runs": 2000, "seed": 1}}
    table = ocp.study({**scenario, "policies": policies}).table.set_index("policy")
    losses = table["risk_loss"]
    assert losses["best"] == pytest.approx(0, abs=1e-12)
    assert 0 < losses["yearly"] < losses["constant"]


@pytest.mark.parametrize(
    ("changes", "instead"),
    [
        ({"terminal": {"min": 0.5}}, "salvage"),
        ({"effort": {"max": 1, "step": 1}}, "every"),
        ({"constraints": ["x >= 0.2"]}, "uncertainty.limit"),
    ],
)
def test_what_a_rule_cannot_honour_is_refused(changes, instead):
    with pytest.raises(ocp.InputError, match=instead):
        ocp.feedback({**LINEAR, "horizon": 5, **changes})


def test_two_states_are_refused():
    with pytest.raises(ocp.InputError, match="ocp study"):
        ocp.feedback("lotka-volterra")
