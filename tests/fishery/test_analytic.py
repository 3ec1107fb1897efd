"""The analytic path against closed forms, and against a plain simulation of its own effort."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ocp
from ocp.core.expression import evaluate
from ocp.fishery.analytic.legs import Bang
from ocp.fishery.analytic.optimum import analytic_path
from ocp.fishery.analytic.quadrature import integrate
from ocp.fishery.analytic.scope import Unavailable
from ocp.fishery.analytic.singular import singular_stock
from ocp.fishery.analytic.verify import verify

R, K, Q = 1.994679, 539899.6, 6.155064e-5
REBUILD = {
    "model": {"growth": "logistic", "parameters": {"r": R, "K": K, "q": Q}},
    "price": 1000,
    "cost": 10000,
    "discount": 0.1,
    "horizon": 10,
    "effort": {"max": 35000},
    "initial": 150000,
    "terminal": 450000,
}


def fishery(growth="logistic", catchability="q", **changes):
    model = {**REBUILD["model"], "growth": growth, "catchability": catchability}
    return ocp.load({**REBUILD, "model": model, **changes})


def clark(price=1000.0, discount=0.1):
    z = 10000 / (price * Q * K)
    a = 1 + z - discount / R
    return K / 4 * (a + np.sqrt(a**2 + 8 * z * discount / R))


def time_to_grow(first, last):
    return math.log(last * (K - first) / (first * (K - last))) / R


def simulate(scenario, path):
    """The objective and final stock that the path's effort gives."""

    def rates(t, y, arc):
        effort = (
            path.at(t, "left" if t > arc.start else "right")["effort"][0]
            if arc.kind == "singular"
            else None
        )
        values = {**scenario.parameters, "t": t, "x": y[0]}
        control = scenario.controls[0]
        bound = control.upper if arc.kind == "max" else control.lower
        values["E"] = evaluate(bound, values) if effort is None else effort
        parts = (scenario.states[0].rate, scenario.discount, scenario.running)
        growth, discount, profit = (evaluate(part, values) for part in parts)
        return growth, -discount * y[1], y[1] * profit

    y = [scenario.states[0].initial, 1.0, 0.0]
    for arc in path.arcs:
        options = {"rtol": 1e-11, "atol": [1e-6, 1e-13, 1e-4], "args": (arc,)}
        y = solve_ivp(rates, (arc.start, arc.end), y, "DOP853", **options).y[:, -1]
    return y[2] + y[1] * evaluate(scenario.final, {**scenario.parameters, "x": y[0]}), y[0]


def test_rebuilding_matches_its_closed_form():
    path, level = analytic_path(fishery()), clark()
    opens, closes = time_to_grow(150000, level), 10 - time_to_grow(level, 450000)
    effort = R * (1 - level / K) / Q
    value = (
        effort * (1000 * Q * level - 10000) * (math.exp(-opens / 10) - math.exp(-closes / 10)) * 10
    )

    assert [arc.kind for arc in path.arcs] == ["min", "singular", "min"]
    assert [arc.end for arc in path.arcs] == pytest.approx([opens, closes, 10], rel=1e-13)
    assert path.objective == pytest.approx(value, rel=1e-13)
    assert path.at(5)["shadow_price"] == pytest.approx(1000 - 10000 / (Q * level), rel=1e-13)
    assert path.at(path.arcs[0].end, "left")["effort"] == 0
    assert path.at(path.arcs[0].end, "right")["effort"] == pytest.approx(effort, rel=1e-13)


@pytest.mark.parametrize("discount", [1e-6, 0.1, 50])
def test_an_endless_horizon_is_a_perpetuity(discount):
    path, level = (
        analytic_path(fishery(horizon="inf", terminal="free", discount=discount)),
        clark(discount=discount),
    )
    profit = R * (1 - level / K) / Q * (1000 * Q * level - 10000)

    assert path.arcs[-1].end == math.inf
    expected = profit / discount * math.exp(-discount * time_to_grow(150000, level))
    assert path.objective == pytest.approx(expected, rel=1e-11)


SHAPES = {
    "short horizon": ({"horizon": 0.9, "terminal": 250000}, "min max"),
    "free end": ({"terminal": "free"}, "min singular max"),
    "binding floor": ({"terminal": {"min": 300000}}, "min singular max"),
    "small fleet": ({"effort": {"max": 9000}}, "min max min"),
    "small fleet, free end": ({"effort": {"max": 9000}, "terminal": "free"}, "min max"),
    "huge fleet": ({"effort": {"max": 1e9}, "initial": "K"}, "max singular min"),
    "high least effort": (
        {"effort": {"min": 14000, "max": 35000}, "initial": "K", "terminal": "free"},
        "max min max",
    ),
    "unprofitable": ({"price": 250, "terminal": "free"}, "min"),
    "mining": ({"cost": 0, "discount": 3, "terminal": "free"}, "max"),
    "salvage": ({"terminal": "free", "salvage": "600*x"}, "min singular min"),
    "gompertz": ({"growth": "gompertz", "terminal": 200000}, "min singular max"),
    "typed": ({"growth": "r*x*(1 - (x/K)^2)"}, "min singular min"),
    "variable q": ({"catchability": "q*(1.2 - 0.4*x/K)"}, "min singular min"),
    "price trend": ({"price": {"linear": {0: 800, 10: 1200}}}, "min singular min"),
    "kinked discount": ({"discount": {"linear": {2: 0.05, 6: 0.3}}}, "min singular min"),
    "growing fleet": ({"effort": {"max": "30000 + 900*t"}, "terminal": "free"}, "min singular max"),
    "slack constraint": ({"constraints": ["x >= 100000"]}, "min singular min"),
}


@pytest.mark.parametrize(("changes", "kinds"), SHAPES.values(), ids=SHAPES)
def test_objective_and_shadow_price_match_a_simulation(changes, kinds):
    scenario = fishery(**changes)
    path, start = analytic_path(scenario), scenario.states[0].initial
    richer, poorer = (analytic_path(ocp.load(scenario, initial=start + d)) for d in (5, -5))

    assert [arc.kind for arc in path.arcs] == kinds.split()
    assert (path.objective, path.final) == pytest.approx(simulate(scenario, path), rel=1e-8)
    slope = (richer.objective - poorer.objective) / 10
    assert path.at(0)["shadow_price"] == pytest.approx(slope, rel=1e-6)


def test_a_small_fleet_starts_before_the_singular_stock():
    path = analytic_path(fishery(effort={"max": 9000}))
    assert path.at(path.arcs[0].end)["biomass"] < 0.99 * clark()


@pytest.mark.parametrize(
    ("changes", "kinds"),
    [
        ({"initial": clark()}, "singular min"),
        ({"terminal": clark()}, "min singular"),
        ({"initial": clark(), "terminal": clark()}, "singular"),
    ],
)
def test_rounding_makes_no_arc(changes, kinds):
    assert [arc.kind for arc in analytic_path(fishery(**changes)).arcs] == kinds.split()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"price": {"steps": {0: 800, 5: 1400}}}, "jumps at time 5"),
        ({"price": "1000 + 60*sin(2*pi*t)"}, "blocked interval"),
        ({"growth": "r*x^2/K*(1 - x/K)", "cost": 0, "initial": 50000}, "several roots"),
        ({"constraints": ["h <= 200000"]}, "h <= 200000 binds"),
        ({"effort": {"max": 35000, "step": 1}}, "step"),
        ({"effort": {"max": 35000, "ramp": 5000, "initial": 0}}, "ramp"),
        ({"cost": "5000 + 0.4*E"}, "not linear"),
        ({"horizon": {"min": 1, "max": 30}}, "not fixed"),
        ({"horizon": 0.5}, "can be reached"),
        ({"growth": "r*x*(1 - x/K) - 300000", "terminal": "free"}, "runs out"),
    ],
)
def test_it_says_why_there_is_no_path(changes, reason):
    with pytest.raises(Unavailable, match=reason):
        analytic_path(fishery(**changes))


def test_a_late_switch_fails_verification():
    path = analytic_path(fishery(effort={"max": 9000}, terminal="free"))
    closed = path.legs[0].lasting(1.001 * path.legs[0].duration)
    fishing = Bang(path.model, "max", closed.duration, 10 - closed.duration, closed.final)
    with np.errstate(all="ignore"), pytest.raises(Unavailable, match="wrong sign"):
        verify(replace(path, legs=(closed, fishing)))


def test_a_slack_floor_may_not_be_treated_as_binding():
    path = analytic_path(fishery(terminal=160000))
    slack = analytic_path(fishery(terminal={"min": 160000}))
    assert slack.final > 160000
    with np.errstate(all="ignore"), pytest.raises(Unavailable, match="shadow price"):
        verify(replace(path, model=slack.model))


def test_the_singular_stock_is_clarks_at_each_time():
    times = np.linspace(0, 10, 300)
    found = singular_stock(fishery(discount="0.05*t"), times)
    assert found == pytest.approx(clark(discount=0.05 * times), rel=1e-13)
    assert singular_stock(fishery(price=250), [0, 1]) == pytest.approx([clark(price=250)] * 2)
    assert np.isnan(singular_stock(fishery(cost=0, discount=3), 0))


def test_the_singular_stock_is_the_maximum_among_several_roots():
    found = singular_stock(fishery("r*x^2/K*(1 - x/K)", cost=0), 0)
    assert found == pytest.approx(K * (1 + math.sqrt(1 - 0.3 / R)) / 3, rel=1e-13)


def test_quadrature_is_exact_across_a_kink_and_under_a_steep_discount():
    kinked = integrate(lambda s: (0.0, np.abs(s - 1 / 3), 0.0), np.array([0.0, 1.0]))
    assert kinked.backward(0.0)[0] == pytest.approx(5 / 18, rel=1e-13)

    steep = integrate(lambda s: (50.0, np.cos(s), 0.0), np.array([0.0, 100.0]))
    exact = (50 * np.cos(steep.edges) - np.sin(steep.edges)) / 2501
    assert steep.backward(exact[-1]) == pytest.approx(exact, abs=1e-15)
