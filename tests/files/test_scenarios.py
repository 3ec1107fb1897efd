import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocp
from ocp.core import policies
from ocp.core.expression import Name, Number, evaluate, names
from ocp.core.scenario import Horizon
from ocp.files import catalogue
from ocp.files.output import json_bytes
from ocp.files.schema import KEYWORDS

MODEL = {"growth": "logistic", "parameters": {"r": 2, "K": 1000, "q": 0.01}}
STOCK = ocp.load({"model": MODEL, "price": 10, "cost": 5, "horizon": 10, "initial": 300})
SYSTEM = ocp.load("predator-prey")
SHIFT = {"steps": {0: 1000, 5: 2000}}


def value(scenario, expr, **variables):
    return evaluate(expr, {**scenario.parameters, **variables})


def test_one_stock_becomes_a_general_system():
    scenario = ocp.load(STOCK, price="10 - h/100", cost="5 + E", constraints=["h <= 200"])
    at = {"x": 500, "E": 20, "t": 0}  # so that the catch is 100
    assert value(scenario, scenario.states[0].rate, **at) == 500 - 100
    assert value(scenario, scenario.running, **at) == 9 * 100 - 25 * 20
    assert value(scenario, scenario.constraints[0].slack, **at) == 100
    assert (scenario.controls[0].lower, scenario.controls[0].upper) == (Number(0), None)


def test_a_general_system():
    scenario = ocp.load(SYSTEM, price=7, terminal={"Y": {"min": 10}})
    assert value(scenario, scenario.running, x=10, y=2, h1=1, h2=2) == 21 - 1 - 4
    assert [(state.initial, state.terminal[0]) for state in scenario.states] == [
        (18, -math.inf),
        (14, 10),
    ]


@pytest.mark.parametrize("name", catalogue.bundled("scenario"))
def test_the_recorded_input_loads_to_the_same_scenario(name):
    scenario = ocp.load(name)
    again = ocp.load(json.loads(json_bytes(scenario.input)))
    assert replace(again, stem=name, sources=scenario.sources) == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario


@pytest.mark.parametrize(
    ("written", "horizon"),
    [
        ((1990, 2005), (1990, 2005, 2005)),
        ({"min": 1, "max": "15*r"}, (0, 1, 30)),
        (math.inf, (0, math.inf, math.inf)),
        (np.array([1.0, math.inf]), (1, math.inf, math.inf)),
    ],
)
def test_horizons(written, horizon):
    assert ocp.load(STOCK, horizon=written).horizon == Horizon(*horizon)


def test_changes_merge_and_leave_the_original_alone():
    before = json_bytes(STOCK.input)
    first = ocp.load(STOCK, effort={"max": 50}, constraints=["x >= 1"], r=np.float64(3))
    second = ocp.load(first, constraints=["x >= 2"], horizon=None, **{"effort.step": 1})
    assert (second.controls[0].upper, second.controls[0].step) == (Number(50), 1)
    assert [constraint.text for constraint in second.constraints] == ["x >= 2"]
    assert (second.horizon, second.parameters["r"]) == (None, 3)
    assert ocp.load(second, **{"model.parameters.r": 4}).parameters["r"] == 4
    assert ocp.load(second, **{"effort.max": "inf"}).controls[0].upper is None
    assert json_bytes(STOCK.input) == before


def test_a_table_is_replaced_whole_and_a_row_by_its_time():
    scenario = ocp.load(ocp.load(STOCK, price=SHIFT), price={"steps": {0: 1}})
    scenario = ocp.load(scenario, **{"price.steps.2.5": 7})
    assert value(scenario, scenario.stock.price, t=np.array([2, 3, 6])).tolist() == [1, 7, 7]


def test_derived_parameters_are_written_out_over_the_independent_ones():
    scenario = ocp.load(STOCK, parameters={"a": "2*b", "b": "r + t", "c": "1/4"}, price="a")
    assert names(scenario.stock.price) == {"r", "t"}
    assert scenario.parameters == {"r": 2, "K": 1000, "q": 0.01, "c": 0.25}


def test_expressions_in_a_table_still_follow_their_parameters():
    scenario = ocp.load(STOCK, price={"linear": {"2*r": "K", 0: 200}})
    assert value(scenario, scenario.stock.price, t=1, K=600) == 300


def test_end_points_take_a_changing_parameter_at_their_own_time():
    (state,) = ocp.load(STOCK, K=SHIFT, initial="0.3*K", terminal="0.3*K").states
    assert (state.initial, state.terminal) == (300, (600, 600))


def test_pella_tomlinson_at_one_is_gompertz():
    scenario = ocp.load(STOCK, model={"growth": "pella-tomlinson"}, parameters={"m": 1})
    assert value(scenario, scenario.stock.growth, x=100) == pytest.approx(200 * math.log(10))


def test_files_are_found_beside_the_file_that_names_them(folder):
    (folder / "in" / "models").mkdir(parents=True)
    (folder / "in/a.yaml").write_text("model: models\\m.yaml\nprice: 1\ncost: 1")
    model = "growth: logistic\nparameters:\n  r: 1\n  q: 1\n  K: {linear: K.csv}"
    (folder / "in/models/m.yaml").write_text(model)
    (folder / "in/models/K.csv").write_text("year,K\n0,100\n10,200\n")
    scenario = ocp.load("in/a")
    assert [path.name for path in scenario.sources] == ["a.yaml", "m.yaml", "K.csv"]
    (folder / "in/models/K.csv").unlink()
    assert value(scenario, ocp.load(scenario.input).stock.growth, x=75, t=5) == 37.5
    with pytest.raises(ocp.InputError, match=r"m.yaml, line 5, model.parameters.K: .*K.csv"):
        ocp.load("in/a.yaml")


def test_study_keys():
    covariance = {"names": ["r"], "matrix": [[0.01]]}
    study = ocp.load(
        STOCK,
        model={"fit": {"covariance": covariance, "method": "any"}},
        constraints=["x >= 100"],
        policies={
            "linear": {"effort": "level", "tune": {"level": {"min": 0, "max": "r/q"}}},
            "golden": {"escapement": "Optimal"},
            "open": {"open-access": {"speed": 1, "initial": "r"}},
            "floor": {"optimize": {"constraints": ["h >= 5"]}},
        },
        rebuild={"target": "K/2", "deadlines": [2, 5]},
        uncertainty={"parameters": "fitted", "limit": "0.2*K", "runs": 1e3},
    ).study
    assert [policy.rule for policy in study.policies.values()] == [
        policies.Feedback({"effort": Name("level")}),
        policies.Escapement(None),
        policies.OpenAccess(Number(1), Name("r")),
        policies.Restriction({"constraints": ["x >= 100", "h >= 5"]}),
    ]
    assert study.policies["linear"].tune == {"level": (0, 200)}
    assert study.rebuild == policies.Rebuild(500, (2, 5))
    fitted = policies.Covariance(("r",), ((0.01,),))
    assert study.uncertainty == policies.Uncertainty(0, fitted, 200, 1000)


DOUBLING = {"p0": "r", **{f"p{i + 1}": f"p{i} + p{i}" for i in range(60)}}
SKEW = {"fit": {"covariance": {"names": ["r", "K"], "matrix": [[1, 2], [2, 1]]}}}


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"prise": 1}, "Did you mean 'price'"),
        ({"parameters": {"k": 1}}, "Nothing uses .* Did you mean 'K'"),
        ({"parameters": {"discount": 0.1}}, "Nothing uses"),
        ({"parameters": {"E": 1}}, "already has a meaning"),
        ({"parameters": {"a": "b", "b": "a"}}, "circle"),
        ({"parameters": DOUBLING}, "written out"),
        ({"K": -1}, "K is -1. It must be positive"),
        ({"r": -0.339, "model.growth": "gompertz"}, "-0.339.* reverse the sign"),
        ({"r": "2 - t"}, "r is -8 at t = 10"),
        ({"K": {"steps": {0: 9, 1: 0, 1.0001: 9}}}, "K is 0 at t = 1"),
        ({"r": math.nan}, "nan"),
        ({"model.growth": "logistc"}, "Did you mean 'logistic'"),
        ({"model.growth": "pella-tomlinson"}, "'m' is missing"),
        ({"model.growth": "pella-tomlinson", "parameters.m": "0.5 + t"}, "crosses 1"),
        ({"model.growth": "x/(r - 2)"}, "divides by zero"),
        ({"model.catchability": "q - x"}, "at the initial stock"),
        ({"model": "anchovi"}, "Did you mean 'anchovy'"),
        ({"price": "x"}, "no meaning here"),
        ({"price": "log(t - 1)"}, "undefined or infinite at t = 0"),
        ({"price": {"steps": {1: 5}}}, "begins at 1"),
        ({"price": {"steps": {"1990-1995": 5}}}, "date or a span"),
        ({"price": {"steps": {0: 5, "0.0": 6}}}, "repeated"),
        ({"price": {"steps": {}}}, "needs rows"),
        ({"cost": -1}, "zero or positive"),
        ({"horizon": [5, 1]}, "starts at 5 and ends at 1"),
        ({"horizon": [1, 2, 3]}, "list of 3"),
        ({"horizon": {"min": 1, "max": "inf"}}, "free end"),
        ({"effort": {"min": 5, "max": "10 - t"}}, "effort: The min.* at t = 10"),
        ({"effort": {"min": -1}}, "0 or more"),
        ({"effort": {"step": 0}}, "positive"),
        ({"effort": {"initial": 5}}, "no ramp"),
        ({"effort": {"max": 4, "ramp": 1, "initial": 5}}, "outside the bounds"),
        ({"effort": 35000}, r"\{max: 35000\}"),
        ({"initial": 0}, "positive"),
        ({"terminal": {"min": 2, "max": 1}}, "above the max"),
        ({"terminal": "K", "K": SHIFT, "horizon": {"min": 1, "max": 9}}, "changes with time"),
        ({"constraints": ["K >= 1"]}, "constrains nothing"),
        ({"policies": {"optimal": {"effort": 1}}}, "Choose another name"),
        ({"policies": {"a": {"effort": 1, "catch": 1}}}, "2 rules"),
        ({"policies": {"a": {"effort": 1, "tune": {"b": {"min": 0, "max": 1}}}}}, "not use 'b'"),
        ({"policies": {"a": {"optimize": {"effort": {"stp": 1}}}}}, "a.optimize.effort.stp"),
        ({"uncertainty": {"parameters": "fitted"}}, "no covariance"),
        ({"uncertainty": {"parameters": "fitted"}, "model": SKEW}, "not a covariance"),
        ({"uncertainty": {"parameters": {"K": {"cv": 1}}}, "K": SHIFT}, "cannot be drawn"),
        ({"uncertainty": {"runs": 2.5}}, "whole number"),
    ],
)
def test_bad_input_for_one_stock(changes, says):
    with pytest.raises(ocp.InputError, match=says):
        ocp.load(STOCK, **changes)


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"minimize": "x"}, "exactly one objective"),
        ({"maximize": {"final": "h1"}}, "no meaning here"),
        ({"controls": {"x": {}}}, "already has a meaning"),
        ({"parameters": {"h1": 1}}, "already has a meaning"),
        ({"initial": {"y": None}}, "no value for y"),
        ({"terminal": {"z": 1}}, "not one of x, y"),
        ({"policies": {"a": {"h1": "x/2"}}}, "no rule for h2"),
    ],
)
def test_bad_input_for_a_system(changes, says):
    with pytest.raises(ocp.InputError, match=says):
        ocp.load(SYSTEM, **changes)


def test_a_system_may_use_the_names_that_one_stock_reserves():
    scenario = ocp.load(SYSTEM, parameters={"h": 2, "steps": "3"}, discount="h*steps")
    assert value(scenario, scenario.discount) == 6


WORDS = st.sampled_from([*sorted(KEYWORDS), "r", "x", "h1", "0"])
LEAVES = st.sampled_from([None, True, 0, -1, 2, 1e307, "inf", "", "t", "x", "K/2", "x > 1", "free"])
VALUES = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)
STUDIED = ocp.load(
    STOCK,
    price=SHIFT,
    effort={"min": 0, "max": 9, "ramp": 1, "initial": 1, "step": 1},
    policies={
        "a": {"catch": "b", "tune": {"b": {"min": 0, "max": 1}}},
        "c": {"optimize": {"r": 1}},
    },
    rebuild={"target": 1, "deadlines": [1]},
    uncertainty={"noise": 0, "limit": 1, "seed": 1, "parameters": {"r": {"cv": 1}}},
)


@settings(max_examples=500)
@given(st.sampled_from([STUDIED, SYSTEM]), st.data())
def test_any_value_at_any_key_gives_a_scenario_or_an_input_error(base, data):
    keys = st.sampled_from(sorted(base.places)) | WORDS
    changes = data.draw(st.dictionaries(keys, VALUES, min_size=1, max_size=2))
    try:
        scenario = ocp.load(base, **changes)
    except ocp.InputError:
        return
    assert ocp.load(json.loads(json_bytes(scenario.input))).states == scenario.states
