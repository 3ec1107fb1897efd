"""Warnings of scenarios that were probably meant otherwise."""

import pytest

import ocp
from ocp.files import catalogue
from ocp.fishery.mistakes import likely_mistakes

CALENDAR = {"horizon": [1990, 2000]}
YEARLY = {"catch": "x", "every": 1, "previous": 1e5}


def warnings(changes):
    return likely_mistakes(ocp.load("yellowfin-rebuild", **changes))


@pytest.mark.parametrize(
    ("changes", "meant"),
    [
        ({"discount": 5}, "discount: 0.05"),
        ({"initial": 0.3}, "0.3*K"),
        ({"terminal": 0.5}, "0.5*K"),
        ({"initial": 150}, "same units"),
        ({"price": 1}, "per kilogram"),
        (CALENDAR | {"price": "1000 + 20*t"}, "(t - 1990)"),
        (CALENDAR | {"cost": "10000*1.0001^t"}, "(t - 1990)"),
        (CALENDAR | {"price": {"steps": {0: 800, 5: 1400}}}, "outside the horizon"),
        ({"price": {"linear": {1990: 800, 1995: 1400}}}, "outside the horizon"),
        ({"effort": {"ramp": 0.15, "initial": 20000}}, "ramp: 3000"),
        ({"parameters": {"subsidy": 3}}, "Nothing uses the parameter 'subsidy'"),
        ({"uncertainty": {"noise": 20}}, "write 0.2"),
        ({"policies": {"tac": YEARLY | {"change": 15}}}, "write 0.15"),
    ],
)
def test_a_likely_mistake_is_told_with_what_was_meant(changes, meant):
    (warning,) = warnings(changes)
    assert meant in warning


@pytest.mark.parametrize(
    "changes",
    [
        CALENDAR | {"price": "1000*exp(0.02*(t - 1990))"},
        CALENDAR | {"price": "1000*if(t < 1995, 1, 2)"},
        CALENDAR | {"price": "1000 + 100*sin(2*pi*t)"},
        CALENDAR | {"price": {"linear": {1985: 800, 1995: 1400}}},
        CALENDAR | {"price": {"steps": {0: 800, 0.5: 1400}, "every": 1}},
        {"price": "1000 + 20*t"},
        {"effort": {"ramp": 3000}},
        {"policies": {"tac": YEARLY | {"change": 0.15}}},
    ],
)
def test_what_was_meant_draws_no_warning(changes):
    assert warnings(changes) == []


@pytest.mark.parametrize("name", catalogue.bundled("scenario"))
def test_no_bundled_scenario_draws_a_warning(name):
    assert likely_mistakes(ocp.load(name)) == []


@pytest.mark.parametrize("command", [ocp.solve, ocp.steady, ocp.study, ocp.advise])
def test_a_command_gives_its_warnings_in_its_summary_and_its_text(command):
    result = command(ocp.load("yellowfin-rebuild", parameters={"subsidy": 3}))
    (warning,) = result.summary["warnings"]
    assert f"Warning: {warning}" in str(result)
