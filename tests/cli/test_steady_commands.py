"""`ocp steady`, `sweep`, `sensitivity` and `supply` as typed, and what they draw."""

import io
import json

import pytest
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app
from ocp.report.progress import progress

SCENARIO = "yellowfin-rebuild"


def run(folder, *arguments):
    return CliRunner().invoke(app, [*arguments, "--out", str(folder), "--json", "--no-plots"])


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("steady", []),
        ("sweep --steady --vary price=800,900", ["sweep.checkpoint", "sweep.csv"]),
        ("sensitivity --steady --by 0.2", ["sensitivity.csv"]),
        ("supply --prices 400:800:200 --discounts inf --demand 600", ["supply.csv"]),
    ],
)
def test_each_command_saves_its_files(tmp_path, command, files):
    result = run(tmp_path, *command.split(), SCENARIO, "--set", "cost=9000")
    assert (result.exit_code, json.loads(result.stdout)["status"]) == (0, "optimal")
    summaries = {"summary.json", f"summary-{command.split()[0]}.json"}
    assert {path.name for path in tmp_path.iterdir()} == {*summaries, *files}


def test_resume_finds_the_checkpoint_in_the_output_folder(tmp_path):
    command = ["sweep", SCENARIO, "--steady", "--vary", "price=800,900", "--resume"]
    assert [run(tmp_path, *command).exit_code for _ in range(2)] == [0, 0]
    refused = run(tmp_path, *command, "--set", "r=1")
    assert refused.exit_code == 2
    assert "scenario has changed" in refused.stderr


@pytest.mark.parametrize("options", ["--vary price", "--vary r=1 --vary r=2", "--vary r=1:0:1"])
def test_a_bad_vary_is_bad_input(tmp_path, options):
    result = run(tmp_path, "sweep", SCENARIO, *options.split())
    assert result.exit_code == 2
    assert "--vary" in result.stderr


def test_the_steady_figure_marks_the_four_points():
    result = ocp.steady(SCENARIO)
    marks = [line.get_xydata()[0].tolist() for line in result.plot().axes[0].lines[1:]]
    points = result.msy, result.mey, result.optimal, result.open_access
    assert marks == [[point["effort"], point["catch"]] for point in points]


def test_one_key_draws_lines_and_two_draw_maps():
    line = ocp.sweep(SCENARIO, {"price": [900, 800], "r": [2]}, steady=True)
    assert line.plot().axes[0].lines[0].get_ydata().tolist() == line.table["biomass"].tolist()[::-1]
    both = ocp.sweep(SCENARIO, {"price": [900, 800], "discount": "0,1,inf"}, steady=True)
    panel = both.plot().axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("price", "discount")
    assert panel.collections[0].zmax == both.table["biomass"].max()


def test_the_tornado_has_its_largest_bars_on_top():
    panel = ocp.sensitivity(SCENARIO, steady=True).plot().axes[0]
    assert panel.get_yticklabels()[-1].get_text() == "K"


def test_the_supply_figure_shows_demand_and_its_crossings():
    figure = ocp.supply(SCENARIO, "200:5000:400", "inf", demand="5000 - 0.018*h").plot()
    lines = {line.get_label(): line for line in figure.axes[0].lines}
    assert [len(lines[f"{kind} equilibrium"].get_xdata()) for kind in ("Stable", "Unstable")] == [
        2,
        1,
    ]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    with progress("Sweeping", 8) as advance:
        advance(3)
    assert ("3/8" in stream.getvalue()) == is_terminal
