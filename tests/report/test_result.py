"""What every result does: summarise, save, print and show itself."""

import json
import math
from dataclasses import replace
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

from ocp import Infeasible, InputError
from ocp.core.outcome import Check
from ocp.report import style, terminal
from ocp.report.contents import Report
from ocp.report.result import Result, unanswered
from ocp.report.text import grid

AWKWARD = "<script>alert(1)</script> [bold]$\\frac{$ \x1b[31m 鮪"
SUMMARIES = ["summary-solve.json", "summary.json"]


def figure(title=AWKWARD):
    drawn, axes = style.new_figure(title=title)
    axes.plot([1990, 1991], [0, 3e5], label=style.safe("_$a$"))
    axes.legend()
    return drawn


class Given(Result):
    def __init__(self, **fields):
        table = pd.DataFrame({"time": [1990.25], "policy": [AWKWARD], "biomass": [344041.2]})
        usual = {
            "findings": {"objective": 0.1 + 0.2, "end": math.inf, "gap": math.nan},
            "conclusion": [AWKWARD],
            "overview": {AWKWARD: table},
            "tables": {"path": table},
            "figures": {"path": figure},
            "checks": [Check("drift", 1e-12, 1e-9)],
            "input": {"name": AWKWARD},
        }
        self.given = replace(Report("solve", AWKWARD, "stem", "optimal", **usual), **fields)

    def _report(self):
        return self.given


def infeasible(sources=(), command="solve"):
    return unanswered(
        Infeasible("Too far."), Report(command, "name", "stem", sources=sources)
    ).result


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_saved_summary_is_strict_json_and_is_the_summary(tmp_path):
    result = Given()
    result.save(tmp_path, plots=False)
    saved = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)

    assert list(saved.items())[:2] == [("format", 1), ("status", "optimal")]
    assert (saved["objective"], saved["end"], saved["gap"]) == (0.1 + 0.2, "inf", None)
    assert saved["checks"] == [{"name": "drift", "value": 1e-12, "limit": 1e-9, "passed": True}]
    assert saved["versions"]["pandas"] == pd.__version__
    assert saved == result.summary
    assert names(tmp_path) == ["path.csv", "summary-solve.json", "summary.json"]


def test_saving_twice_gives_the_same_bytes_and_leaves_matplotlib_alone(tmp_path):
    before = matplotlib.rcParams["font.size"]
    first = Given().save(tmp_path / "first")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        second = Given().save(tmp_path / "second")

    assert names(first) == [
        "path.csv",
        "path.png",
        "path.svg",
        "report-solve.html",
        "report.html",
        *SUMMARIES,
    ]
    assert (first / "summary.json").read_bytes() == (second / "summary.json").read_bytes()
    assert matplotlib.rcParams["font.size"] == before


def test_a_later_run_removes_our_stale_files_and_no_others(tmp_path):
    documents = {"model.yaml": b"a source", "edited.yaml": b"ours", "stale.yaml": b"ours"}
    Given(documents=documents).save(tmp_path, plots=False)
    (tmp_path / "edited.yaml").write_text("now the user's")
    (tmp_path / "notes.csv").write_text("always the user's")

    infeasible(sources=[tmp_path / "model.yaml"]).save(tmp_path, plots=False)

    assert names(tmp_path) == ["edited.yaml", "model.yaml", "notes.csv", *SUMMARIES]


def test_another_commands_files_stay_until_that_command_runs_again(tmp_path):
    Given().save(tmp_path, plots=False)
    infeasible(command="steady").save(tmp_path, plots=False)
    assert names(tmp_path) == [
        "path.csv",
        "summary-solve.json",
        "summary-steady.json",
        "summary.json",
    ]

    infeasible().save(tmp_path, plots=False)
    assert names(tmp_path) == ["summary-solve.json", "summary-steady.json", "summary.json"]


def test_a_summary_cannot_have_a_file_outside_its_folder_removed(tmp_path):
    folder, result = tmp_path / "out", Given()
    result.save(folder, plots=False)
    (folder / "path.csv").rename(tmp_path / "kept.csv")
    digest = result.summary["files"]["solve"]["path.csv"]
    listed = {"../kept.csv": digest, str(tmp_path / "kept.csv"): digest}
    (folder / "summary.json").write_text(json.dumps({"files": {"solve": listed}}))

    infeasible().save(folder, plots=False)

    assert (tmp_path / "kept.csv").exists()


@pytest.mark.parametrize(
    "earlier", ["", "[]", '{"files": 3}', '{"files": {"solve": [1]}}', "[" * 9999]
)
def test_a_damaged_summary_is_replaced(tmp_path, earlier):
    (tmp_path / "summary.json").write_text(earlier)
    infeasible().save(tmp_path, plots=False)
    assert json.loads((tmp_path / "summary.json").read_text())["reason"] == "Too far."


@pytest.mark.parametrize("locked", ["path.csv", "stale.yaml", "summary.json"])
def test_a_file_that_is_open_in_excel_leaves_the_folder_as_it_was(tmp_path, monkeypatch, locked):
    def refusing(act):
        def attempt(*paths):
            if paths[-1].name == locked:
                raise PermissionError(13, "The file is being used by another process")
            return act(*paths)

        return attempt

    Given(documents={"stale.yaml": b"old"}).save(tmp_path, plots=False)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    tables = dict.fromkeys(["new", "path"], pd.DataFrame({"x": [1]}))

    with pytest.raises(InputError, match=f"{locked}: .*open in Excel.*Close it"):
        Given(tables=tables, findings={}).save(tmp_path, plots=False)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("older", [True, False])
def test_an_older_windows_console_gets_no_escape_codes(capsys, monkeypatch, older):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: older)
    terminal.show(Given())
    assert ("\x1b" in capsys.readouterr().out) != older


def test_an_unknown_figure_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'path'"):
        Given().plot("paths")


def test_the_terminal_keeps_text_as_text_and_names_a_failed_check(capsys):
    terminal.show(Given(checks=[Check("drift", math.nan, 1e-9)]))
    shown = capsys.readouterr().out

    assert "[bold]" in shown
    assert "\x1b" not in shown
    assert "1990.25" in shown
    assert "Check failed: drift is nan" in shown


def test_a_wide_table_is_split_and_loses_no_digit(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    values = {f"column {n}": [123456789.0 + n] for n in range(15)}
    terminal.show(Given(overview={"Wide": pd.DataFrame({"policy": ["a b"], **values})}))
    shown = capsys.readouterr().out
    assert all(f"{value:,.0f}" in shown for (value,) in values.values())


def test_a_long_table_keeps_its_ends_and_says_what_is_left_out():
    rows = grid(pd.DataFrame({"n": pd.array([*range(99), None], dtype="Int64")}), 4).rows
    assert rows == [["0"], ["1"], ["… 96 more"], ["98"], [""]]


def test_a_notebook_gets_a_table_and_a_figure():
    html = Given()._repr_html_()
    assert "<table>" in html
    assert '<img alt="Figure: path" src="data:image/' in html
    assert "<script>" not in html
    assert Given().plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("limits", "expected"),
    [((1990, 2000), "1994"), ((0, 5e5), "200,000"), ((0, 5e9), "2 billion"), ((-0.3, 0.3), "−0.1")],
)
def test_ticks_are_whole_numbers_as_people_write_them(limits, expected):
    _, axes = style.new_figure()
    axes.set_xlim(limits)
    assert expected in [label.get_text() for label in axes.get_xticklabels()]
