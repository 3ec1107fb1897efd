import pytest

import ocp
from ocp.policy.laws import law_of
from ocp.policy.tuning import tune

# The state is ∫u dt and the horizon is 1, so that objectives can be read off.
PLAIN = {"model": {"states": {"y": "u"}}, "controls": {"u": {}}, "horizon": 1, "initial": {"y": 0}}


def tuned(scenario, rule, **ranges):
    ends = {name: {"min": low, "max": high} for name, (low, high) in ranges.items()}
    scenario = ocp.load(scenario, policies={"it": {**rule, "tune": ends}})
    policy = scenario.study.policies["it"]
    return tune(scenario, law_of(scenario, policy.rule, policy.tune), policy.tune)


def test_a_narrow_peak_beats_a_broad_one():
    peaks = "exp(-(u - 2)^2) + 1.01*exp(-((u - 7.7)/0.02)^2)"
    best = tuned({**PLAIN, "maximize": peaks}, {"u": "a"}, a=(0, 10))
    assert best.values["a"] == pytest.approx(7.7, abs=1e-6)
    assert best.converged


def test_several_parameters_on_a_binding_floor_when_minimising():
    scenario = {**PLAIN, "minimize": "(u - t^2)^2", "terminal": {"y": {"min": 1}}}
    best = tuned(scenario, {"u": "a + b*t + c*t^2"}, a=(-2, 2), b=(-2, 2), c=(-2, 2))
    assert best.values == pytest.approx({"a": 2 / 3, "b": 0, "c": 1}, abs=1e-4)
    assert best.run.objective == pytest.approx(4 / 9, rel=1e-8)


def test_a_binding_floor_on_a_stock():
    scenario = ocp.load("yellowfin-rebuild", terminal=None).input | {"terminal": {"min": 400000}}
    best = tuned(scenario, {"escapement": "level"}, level=(0, 6e5))
    assert best.values["level"] == pytest.approx(400000, rel=1e-8)


def test_a_range_of_many_magnitudes_and_one_of_none():
    scenario = {**PLAIN, "minimize": "(log(u) + 20)^2"}
    best = tuned(scenario, {"u": "a*b"}, a=(1e-12, 1e3), b=(2, 2))
    assert best.values == pytest.approx({"a": 1.0305768e-9, "b": 2}, rel=1e-5, abs=0)


def test_a_range_that_is_far_too_wide():
    best = tuned({**PLAIN, "maximize": "u*exp(-u/3)"}, {"u": "a"}, a=(0, 1e7))
    assert best.values["a"] == pytest.approx(3, rel=1e-5)


def test_a_system_too_stiff_for_the_rough_runs():
    scenario = {**PLAIN, "maximize": "-(y - 0.3)^2"}
    best = tuned(scenario, {"u": "1e4*(a - y)"}, a=(0, 1))
    assert best.values["a"] == pytest.approx(0.3 * (1 - 1e-4) / (1 - 1.5e-4), abs=1e-6)


def test_no_feasible_value_names_the_nearest():
    scenario = {**PLAIN, "maximize": "-u", "terminal": {"y": {"min": 5}}}
    with pytest.raises(ocp.Infeasible, match="The nearest, a = 2, ends at y = 2"):
        tuned(scenario, {"u": "a"}, a=(0, 2))


def test_a_rule_that_never_has_a_value():
    with pytest.raises(ocp.Failed, match="could not be followed at any value"):
        tuned({**PLAIN, "maximize": "u"}, {"u": "log(-a)"}, a=(1, 2))


def test_a_best_value_in_a_corner_of_the_ranges_is_found_exactly():
    scenario = ocp.load("yellowfin-rebuild", terminal="free")
    ranges = {"top": (0, 35000), "low": (0, 4e5), "width": (1e4, 4e5)}
    best = tuned(scenario, {"effort": "top*clip((x - low)/width, 0, 1)"}, **ranges)
    assert (best.values["top"], best.values["width"], best.converged) == (35000, 1e4, True)
