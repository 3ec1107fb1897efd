"""The command, and the results that are kept in the repository."""

import json
import re
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app
from ocp.commands.reproduce.paper import Paper, Section, compare

KEPT = Path(__file__).parents[2] / "results" / "reproduce"
STALE = "is out of date: run `ocp reproduce` in the repository's root, and commit the result"
NUMBER = re.compile(r"\d(?:,?\d)*(?:\.\d+)?(?:e-\d+)?")
FLAT_MINIMUM = ("tomlinson-fit.csv", "tomlinson-estimates.csv")  # so its place is less exact


def run(*words):
    return CliRunner().invoke(app, ["reproduce", *words])


@pytest.fixture(scope="module")
def fresh(reproduction, tmp_path_factory):
    return reproduction.save(tmp_path_factory.mktemp("reproduce"))


def test_the_kept_tables_match_the_code(fresh):
    names = sorted(path.name for path in fresh.glob("*.csv"))
    assert sorted(path.name for path in KEPT.glob("*.csv")) == names, f"{KEPT} {STALE}"
    for name in names:
        kept, new = pd.read_csv(KEPT / name), pd.read_csv(fresh / name)
        assert (list(kept), len(kept)) == (list(new), len(new)), f"{name} {STALE}"
        for column in new:
            assert same(kept[column], new, name), f"{column} in {name} {STALE}"


def same(kept, table, name):
    """Numbers may differ by what another machine's rounding would do."""
    new = table[kept.name]
    if new.dtype.kind != "f":
        return kept.equals(new)
    size = new[np.isfinite(new)].abs().max()
    noise = 1e-4 * table["tolerance"].fillna(0) if "tolerance" in table else 1e-9 * size
    relative = 1e-4 if name in FLAT_MINIMUM else 1e-6
    return np.allclose(kept, new, rtol=relative, atol=np.asarray(noise), equal_nan=True)


def test_the_kept_readme_matches_the_code(fresh):
    kept, new = ((folder / "README.md").read_text("utf-8") for folder in (KEPT, fresh))
    assert NUMBER.sub("#", kept) == NUMBER.sub("#", new), f"README.md {STALE}"
    numbers = [[float(n.replace(",", "")) for n in NUMBER.findall(text)] for text in (kept, new)]
    assert numbers[0] == pytest.approx(numbers[1], rel=1e-3), f"README.md {STALE}"


def test_the_kept_folder_is_whole_and_small():
    listed = json.loads((KEPT / "summary.json").read_text())["files"]["reproduce"]
    linked = re.findall(r"\]\((.*?)\)", (KEPT / "README.md").read_text("utf-8"))
    assert set(linked) == {name for name in listed if name.endswith((".png", ".csv"))}
    for name in (name for name in linked if name.endswith(".png")):
        assert sha256((KEPT / name).read_bytes()).hexdigest() == listed[name]
    assert sum((KEPT / name).stat().st_size for name in linked) < 1_000_000


def test_the_output_names_no_folder_of_this_machine(fresh):
    for name in ("summary.json", "README.md", "report.html"):
        assert str(KEPT.parents[1]) not in (fresh / name).read_text("utf-8")


def test_one_paper_has_its_own_folder_and_ignores_local_files(folder):
    (folder / "anchovy").write_text("not a scenario")
    done = run("Borbón", "--json", "--no-plots")
    summary = json.loads(done.stdout)
    assert (done.exit_code, summary["status"], list(summary["papers"])) == (
        0,
        "recomputed",
        ["borbon"],
    )
    readme = (folder / "results/reproduce-borbon/README.md").read_text("utf-8")
    assert "11,346" in readme
    assert ".png" not in readme


def test_an_unknown_paper_gets_the_nearest_name(folder):
    done = run("tomlison")
    assert done.exit_code == 2
    assert "Did you mean 'tomlinson'?" in done.stderr


def test_only_our_own_readme_is_replaced(reproduction, folder):
    (folder / "README.md").write_text("My notes")
    with pytest.raises(ocp.InputError, match="README"):
        reproduction.save(folder, plots=False)
    assert [path.read_text() for path in folder.iterdir()] == ["My notes"]
    for _ in range(2):
        assert (reproduction.save("ours", plots=False) / "README.md").exists()


def test_a_difference_with_no_reason_fails(folder, monkeypatch):
    section = Section("table", "Table", "By hand.", [compare("x", "10", 11, 0.5, "printed")])
    monkeypatch.setattr("ocp.papers.supply.recompute", lambda: Paper("Title", "", [], [section]))
    done = run("supply", "--json", "--no-plots")
    summary = json.loads(done.stdout)
    assert (done.exit_code, summary["status"]) == (1, "failed")
    assert "differences with no reason" in summary["reason"]
