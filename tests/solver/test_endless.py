"""Endless horizons whose paths dwindle, grow, run out, or choose between steady states."""

import math

import pytest

import ocp

CAKE = {"discount": 0.05, "horizon": "inf", "initial": {"x": 10}, "constraints": ["x >= 0"]}


@pytest.mark.parametrize("growth", [0, 0.08])
def test_a_logarithmic_planner_eats_the_discount_rates_share(system, growth):
    solution = system({"x": f"{growth}*x - c"}, {"c": {"min": 0}}, maximize="log(c)", **CAKE)
    worth = math.log(0.5) / 0.05 + (growth - 0.05) / 0.05**2
    assert solution.objective == pytest.approx(worth, rel=1e-9)
    late = solution.path([40]).iloc[0]
    assert (late["c"], late["shadow_price_x"]) == pytest.approx((0.05 * late["x"], 1 / late["c"]))
    assert [(arc.kind, arc.end) for arc in solution.arcs["c"]] == [("interior", math.inf)]
    assert solution.scope == "global"
    assert "never settles" in " ".join(solution.summary["conclusion"])


@pytest.mark.parametrize("power", [0.5, -1])
def test_a_cake_under_a_power_utility(system, power):
    solution = system({"x": "-c"}, {"c": {"min": 0}}, maximize=f"c^({power})/({power})", **CAKE)
    share = 0.05 / (1 - power)
    assert solution.objective == pytest.approx((10 * share) ** power / power / share, rel=1e-8)


def test_a_cake_with_no_floor_is_unbounded(system):
    with pytest.raises(ocp.Failed, match="is unbounded"):
        system({"x": "-c"}, {"c": {"min": 0}}, maximize="log(c)", **CAKE | {"constraints": []})


def test_hotellings_mine_is_exhausted_and_then_closed(system):
    solution = system({"x": "-h"}, {"h": {"min": 0}}, maximize="h - h^2/2", **CAKE)
    first, last = solution.arcs["h"]
    assert first.end - (1 - math.exp(-0.05 * first.end)) / 0.05 == pytest.approx(10, rel=1e-9)
    assert (last.kind, last.end) == ("min", math.inf)


@pytest.mark.parametrize(
    ("start", "worth", "is_clear"), [(0.8, -76.43650967526, True), (0.84, -76.74652113131, False)]
)
def test_the_shallow_lake_on_each_side_of_its_skiba_point(start, worth, is_clear):
    solution = ocp.solve(ocp.load("shallow-lake", initial={"x": start}))
    assert solution.objective == pytest.approx(worth, rel=1e-9)
    assert (solution.final["x"] < 0.5, solution.scope) == (is_clear, "global")
