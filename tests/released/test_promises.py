"""The two promises: programs written against a release still work, and its files still open.

Each numbered folder holds what that release wrote for the command lines in its commands.json.
Those files are never edited. A new release adds a folder.
"""

import json
import runpy
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/commands.json"))
RUNS = [
    pytest.param(release / name, line, id=f"{release.name}-{name}")
    for release in RELEASES
    for name, line in json.loads((release / "commands.json").read_text()).items()
]
# These keys stay, but they hold wording, meshes or random draws, which may change.
MAY_CHANGE = {
    *("conclusion", "reason", "warnings", "unavailable", "versions", "files", "checks"),
    *("errors", "risk", "other_optima", "convergence", "observed_order", "fixed_plan"),
    "scope_reason",
}
# In other tables the rows are the times of a path or a mesh, so only the columns are promised.
FIXED_ROWS = {"sweep", "supply", "sensitivity", "hindsight", "fit", "deadlines"}
MEMBERS = {
    "compare": "table convergence optimum",
    "steady": "optimal msy mey open_access candidates",
    "study": "table deadlines path",
    "sensitivity": "table base",
    "solve": "objective arcs final checks analytic path conditions",
}


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def assert_kept(old, new, where=""):
    """All of `old` is in `new`, which may have more keys."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), where
        for key in old.keys() - MAY_CHANGE:
            assert_kept(old[key], new[key], f"{where}/{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for k, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{where}/{k}")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-4, abs=1e-6, nan_ok=True), where
    else:
        assert new == old, where


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_functions_errors_flags_and_scenario_keys_remain(release):
    now = runpy.run_path(str(HERE / "surface.py"))["surface"]()
    old = read(release / "surface.json")
    for part in old:
        assert_kept(old[part], now[part], part)


@pytest.mark.parametrize(("stored", "line"), RUNS)
def test_a_command_gives_each_stored_key_column_and_value(stored, line, tmp_path, monkeypatch):
    monkeypatch.chdir(stored.parent)
    CliRunner().invoke(app, [*line, "--no-plots", "--out", str(tmp_path)], catch_exceptions=False)
    assert_kept(read(stored / "summary.json"), read(tmp_path / "summary.json"))
    for table in stored.glob("*.csv"):
        old, new = pd.read_csv(table), pd.read_csv(tmp_path / table.name)
        assert set(old) <= set(new), table.name
        if table.stem in FIXED_ROWS:
            assert_kept(old.select_dtypes("number").to_dict("list"), new.to_dict("list"))


@pytest.mark.parametrize(("stored", "line"), RUNS)
def test_a_stored_input_or_model_loads_whole(stored, line):
    if line[0] == "fit":
        model = ocp.load({"model": str(stored / "model.yaml"), "price": 1, "cost": 1})
        fitted = read(stored / "summary.json")["parameters"]
        assert model.parameters["K"] == pytest.approx(fitted["K"])
    else:
        given = read(stored / "summary.json")["input"]
        scenario = given.get("scenario", given)
        assert_kept(scenario, json.loads(json.dumps(ocp.load(scenario).input)))


@pytest.mark.parametrize("command", MEMBERS)
def test_a_result_keeps_its_members(command):
    result = getattr(ocp, command)("yellowfin-rebuild" if command != "study" else RULE)
    for member in f"status summary plot save {MEMBERS[command]}".split():
        assert hasattr(result, member), member


RULE = {
    "model": "yellowfin-schaefer",
    "parameters": {"Fmsy": 900, "Bmsy": 10, "F": 500, "surplus": 2, "free": 150000},
    "price": "F*surplus",
    "cost": 10000,
    "discount": 0.1,
    "horizon": 10,
    "effort": {"max": 35000},
    "initial": "free",
    "terminal": 450000,
    "policies": {"own": {"effort": "Fmsy*Bmsy"}},
}


def test_a_users_own_names_win_over_words_that_gain_a_meaning():
    assert ocp.solve(RULE).objective == pytest.approx(708157545.0578701, rel=1e-9)
    assert ocp.study(RULE).path("own", [1])["effort"].item() == pytest.approx(9000)


def test_results_of_tables_and_grids_keep_their_members():
    fit = ocp.fit("yellowfin-annual", method="one-step", growth="gompertz", first=1970)
    assert fit.parameters.keys() >= {"r", "K", "q"} <= fit.standard_errors.keys()
    assert fit.intervals["msy"][0] < fit.msy.catch
    assert {"table", "criterion", "variance_explained", "warnings"} <= set(dir(fit))
    scenario = {"model": fit.model, "price": 1000, "cost": 5000, "effort": {"max": 35000}}
    past = ocp.hindsight(scenario, "yellowfin-annual", first=1990)
    assert past.forgone == pytest.approx(past.optimal.objective - past.observed.objective)
    assert {"table", "warnings"} <= set(dir(past))
    assert {"table", "bends", "equilibria"} <= set(dir(ocp.supply(RULE, [500, 900])))
    assert len(ocp.sweep(RULE, {"price": "800,900"}, steady=True).table) == 2
