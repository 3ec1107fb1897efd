import json
import math
from functools import cache

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app
from ocp.fishery.optimum import optimize
from ocp.policy.comparison import compare_policies, tasks

R, K, Q = 1.994679, 539899.6, 6.155064e-5
BASE = {
    "model": "yellowfin-schaefer",
    "price": 1000,
    "cost": 10000,
    "discount": 0.1,
    "horizon": 10,
    "effort": {"max": 35000},
    "initial": 150000,
}
# Minimise ∫ y² + u² with y′ = u from y = 1. The optimum is u = −tanh(1 − t)·y, worth tanh(1).
REGULATOR = {
    "model": {"states": {"y": "u"}},
    "controls": {"u": {}},
    "minimize": "y^2 + u^2",
    "horizon": 1,
    "initial": {"y": 1},
}


def summary(base=BASE, **changes):
    return ocp.study({**base, **changes}).summary


def time_to_grow(stock, later, rate=R):
    return math.log((rate / stock - R / K) / (rate / later - R / K)) / rate


@cache
def marked():
    policies = {
        "$cheat$ <b>": {"optimize": {"terminal": "free"}},
        "greedy": {"escapement": "optimal"},
        "careful": {"effort": 5000},
        "impossible": {"optimize": {"effort": {"min": 30000}}},
        "untunable": {"effort": "e", "tune": {"e": {"min": 20000, "max": 30000}}},
    }
    rebuild, uncertainty = {"target": 4e5, "deadlines": [0.5, 5]}, {"noise": 0.1, "runs": 20}
    study = {"policies": policies, "rebuild": rebuild, "uncertainty": uncertainty}
    return ocp.study({**BASE, "terminal": 450000, **study})


def test_a_fixed_terminal_stock_is_a_floor():
    policies = summary(terminal=100000, policies={"idle": {"effort": 0}})["policies"]
    assert policies["optimal"]["objective"] == pytest.approx(ocp.solve(BASE).objective, rel=1e-9)
    assert policies["idle"]["meets_terminal"]
    assert policies["idle"]["loss_percent"] == pytest.approx(100)


def test_a_policy_that_cheats_is_marked_everywhere():
    report, row = marked().report, marked().summary["policies"]["greedy"]
    assert row["loss"] < 0
    assert (row["meets_terminal"], row["admissible"]) == (False, False)
    assert "greedy looks better than the optimum only because" in " ".join(report.conclusion)
    for table in report.tables.values():
        if "policy" in table:
            assert set(table.policy[table.admissible]) == {"optimal", "careful"}
    for table in report.overview.values():
        assert "policy" not in table or "greedy*" in set(table.policy)
    for name in ("paths", "losses", "kobe", "risk"):
        texts = [
            each.get_text()
            for each in marked().plot(name).findobj(lambda a: hasattr(a, "get_text"))
        ]
        assert any("greedy" in text and "misses the terminal" in text for text in texts)


def test_what_is_infeasible_keeps_its_row(tmp_path):
    folder = marked().save(tmp_path, plots=False)
    policies = pd.read_csv(folder / "policies.csv").set_index("policy")
    for name in ("impossible", "untunable"):
        assert policies.status[name] == "infeasible"
        assert len(policies.reason[name]) > 20
    assert list(pd.read_csv(folder / "deadlines.csv").status) == ["infeasible", "optimal"]


def test_paths_by_policy():
    assert marked().path("careful", [0, 10]).effort.tolist() == [5000, 5000]
    with pytest.raises(ocp.InputError, match="Did you mean 'careful'"):
        marked().path("carful")
    with pytest.raises(ocp.InputError, match="outside the horizon"):
        marked().path("careful", [11])


def test_broken_constraints_steps_and_bounds_are_named():
    policies = {
        "yearly": {"effort": {"steps": {0: 0, 1: 9000}}},
        "midyear": {"effort": {"steps": {0: 0, 1.5: 9000}}},
        "heavy": {"effort": 30000},
        "larger": {"optimize": {"effort": {"max": 50000}}},
        "dearer": {"optimize": {"price": 1001}},
    }
    found = summary(effort={"max": 20000, "step": 1}, policies=policies)["policies"]
    assert [found[name]["breaks"] for name in ("yearly", "midyear", "heavy", "larger")] == [
        [],
        ["effort.step"],
        [],
        ["effort.max"],
    ]
    assert not found["dearer"]["admissible"]
    found = summary(constraints=["x >= 140000"], policies={"heavy": policies["heavy"]})
    assert found["policies"]["heavy"]["breaks"] == ["x >= 140000"]


def test_broken_ramps_are_named():
    policies = {
        "at-the-limit": {"effort": "20000 - 8000*t"},
        "too-fast": {"effort": "20000 - 8001*t"},
        "starts-elsewhere": {"effort": 19000},
        "jumps": {"effort": {"steps": {0: 20000, 2: 19900}}},
    }
    found = summary(
        effort={"max": 35000, "ramp": 8000, "initial": 20000}, horizon=3, policies=policies
    )
    assert [found["policies"][name]["breaks"] for name in policies] == [[], *[["effort.ramp"]] * 3]


def test_deadlines_on_a_calendar():
    rebuild = {"target": 4e5, "deadlines": [1999, 1992, 2000, 1990.5, 2010]}
    result = ocp.study({**BASE, "horizon": [1990, 2000], "rebuild": rebuild})
    table, least = result.deadlines, result.summary["rebuild"]["least_time"]
    assert least == pytest.approx(time_to_grow(150000, 4e5), rel=1e-10)
    assert table.status.tolist() == ["infeasible", *["optimal"] * 4]
    assert table.objective[3] == pytest.approx(ocp.solve({**BASE, "terminal": 4e5}).objective)
    assert (np.diff(table.objective[1:]) > 0).all()
    assert table.cost_per_time[1] == pytest.approx((table.loss[1] - table.loss[2]) / 7)


@pytest.mark.parametrize(
    ("changes", "target", "expected"),
    [
        ({}, 1e5, 0),
        ({}, K, math.inf),
        ({"horizon": 0.5}, 4e5, time_to_grow(150000, 4e5)),
        ({"effort": {"min": 5000, "max": 35000}}, 4e5, time_to_grow(150000, 4e5, R - Q * 5000)),
        ({"constraints": ["h >= 0.3*x"]}, 4e5, time_to_grow(150000, 4e5, R - 0.3)),
        (
            {"effort": {"max": 35000, "step": 2}, "constraints": ["h >= 45000"]},
            4e5,
            time_to_grow(150000, 4e5, R - 0.3),
        ),
    ],
)
def test_least_time(changes, target, expected):
    least = summary(**changes, rebuild={"target": target})["rebuild"]["least_time"]
    assert float(least) == pytest.approx(expected, rel=1e-8)


def test_a_general_system_that_is_minimised():
    policies = {"idle": {"u": 0}, "riccati": {"u": "-tanh(1 - t)*y"}}
    result = ocp.study({**REGULATOR, "policies": policies})
    found = result.summary["policies"]
    assert found["idle"]["loss"] == pytest.approx(1 - math.tanh(1), rel=1e-8)
    assert found["riccati"]["loss"] == pytest.approx(0, abs=1e-9)
    assert found["riccati"]["final"]["y"] == pytest.approx(1 / math.cosh(1), rel=1e-9)
    assert list(result.report.figures) == ["paths", "losses"]


def test_optimal_escapement_loses_nothing_over_an_endless_horizon():
    found = summary(horizon="inf", policies={"rule": {"escapement": "optimal"}})["policies"]
    assert found["rule"]["loss_percent"] == pytest.approx(0, abs=1e-6)
    assert found["rule"]["total_catch"] == pytest.approx(found["optimal"]["total_catch"], rel=1e-7)


def test_with_a_free_end_rules_stop_when_the_optimum_does():
    race = {**REGULATOR, "minimize": "1 + u^2", "horizon": {"min": 0.1, "max": 9}}
    found = summary(race, terminal={"y": {"min": 3}}, policies={"fast": {"u": 2}})["policies"]
    assert found["fast"]["objective"] == pytest.approx(5 * 2, rel=1e-7)


def test_with_no_optimum_the_rules_are_still_reported():
    with pytest.raises(ocp.Infeasible) as caught:
        summary(terminal=6e5, policies={"idle": {"effort": 0}})
    policies = caught.value.result.summary["policies"]
    assert (policies["optimal"]["status"], policies["idle"]["objective"]) == ("infeasible", 0)


def test_an_optimum_that_is_beaten_is_not_called_optimal(monkeypatch):
    poor = ocp.load(BASE, effort={"max": 5000})
    solve = "ocp.policy.comparison.optimize"
    monkeypatch.setattr(solve, lambda _: optimize(poor))
    with pytest.raises(ocp.Failed, match="'steady' keeps every condition and beats"):
        summary(policies={"steady": {"effort": 11000}})


@pytest.mark.parametrize(
    ("base", "changes", "words"),
    [
        (BASE, {"horizon": None}, "needs a horizon"),
        (BASE, {"horizon": [1990, 2000], "rebuild": {"target": 4e5, "deadlines": [2]}}, "1992"),
        (BASE, {"policies": {"p": {"optimize": {"effort": {"step": -1}}}}}, "policies.p"),
        (BASE, {"cost": "1e4 + E", "policies": {"p": {"escapement": "optimal"}}}, "policies.p"),
        (REGULATOR, {"uncertainty": {"noise": 0.1}}, "one stock"),
    ],
)
def test_bad_input(base, changes, words):
    with pytest.raises(ocp.InputError, match=words):
        ocp.study(ocp.load(base, **changes))


def test_the_bundled_yellowfin_study():
    table = ocp.study("yellowfin-study").table.set_index("policy")
    assert set(table.status) == {"optimal", "simulated"}
    assert set(table.index[~table.admissible]) == {"status-quo", "open-access"}
    profit = 21306 * (1000 * Q * K * (1 - Q * 21306 / R) - 10000)
    assert table.objective["status-quo"] == pytest.approx(profit * (1 - 1 / math.e) / 0.1, rel=1e-9)


def test_the_bundled_anchovy_study_from_the_command_line(tmp_path):
    flags = ["--set", "uncertainty.runs=300", "--json", "--no-plots", "--out", str(tmp_path)]
    done = CliRunner().invoke(app, ["study", "anchovy-study", *flags])
    assert done.exit_code == 0
    risks = {name: row["risk"] for name, row in json.loads(done.stdout)["policies"].items()}
    assert risks["golden-rule"]["below_limit"] < risks["quota"]["below_limit"]
    assert risks["golden-rule"]["objective"]["mean"] > risks["optimal"]["objective"]["mean"]


def test_a_deadline_that_does_not_bind_costs_exactly_nothing():
    rows = ocp.study(
        {**BASE, "terminal": 450000, "rebuild": {"target": 2e5, "deadlines": [0.3, 5]}}
    )
    assert rows.deadlines["loss"].tolist() == [0, 0]
    assert rows.deadlines["cost_per_time"][0] == 0


def test_a_risk_that_all_policies_share_is_told_as_such():
    uncertainty = {"limit": 2e5, "runs": 10}
    found = summary(policies={"idle": {"effort": 0}}, uncertainty=uncertainty)
    assert found["conclusion"][-1].endswith("200,000 t is 100.0% under every policy.")
    assert found["policies"]["optimal"]["risk"]["objective"]["standard_errors"]["mean"] == 0


def test_progress_reaches_its_total():
    changes = {"rebuild": {"target": 4e5, "deadlines": [0.1, 0.1, 20]}, "uncertainty": {"runs": 2}}
    scenario, heard = ocp.load(BASE, policies={"idle": {"effort": 0}}, **changes), []
    compare_policies(scenario, heard.append)
    assert sum(heard) == tasks(scenario.study) == 6
