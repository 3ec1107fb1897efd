"""The verdicts, against values that were worked out apart from this code."""

import numpy as np
import pytest

from ocp.papers.borbon import steady
from ocp.papers.dreyfus import optima, slip
from ocp.papers.sources import bundled
from ocp.papers.supply import two_stocks


@pytest.fixture
def rows(reproduction):
    def select(paper, section, verdict=None):
        table = reproduction.table.query("paper == @paper and section == @section")
        return table if verdict is None else table[table["verdict"] == verdict]

    return select


def table(reproduction, stem):
    return reproduction.report.tables[stem]


def test_every_row_that_does_not_agree_says_why(reproduction):
    assert reproduction.summary["status"] == "recomputed"
    assert (reproduction.table.query("verdict != 'agrees'")["note"] != "").all()
    assert reproduction.table.query("verdict != 'cannot be recomputed'")["inputs"].notna().all()


def test_table_1_agrees_but_for_one_misprint(rows):
    agreeing, (misprint,) = (
        rows("dreyfus", "table-1", "agrees"),
        rows("dreyfus", "table-1", "differs").itertuples(),
    )
    assert len(agreeing) == 98
    assert (agreeing["ours"] - agreeing["printed"]).abs().max() < 1.3
    assert set(agreeing["inputs"]) == {"recovered"}
    assert (misprint.printed, round(misprint.ours)) == (14_925, 14_921)


def test_table_3_is_the_slip(rows):
    cells = rows("dreyfus", "table-3", "differs")
    misprinted = cells["note"].str.contains("misprinted")
    assert len(cells) == 99
    assert sorted(cells[misprinted]["printed"]) == [221_504, 238_255, 363_600]
    assert (cells["slip"] - cells["printed"])[~misprinted].abs().max() < 2.5


def test_the_right_stock_of_table_3_maximises_the_rent(rows):
    x = np.arange(300_000.0, 400_000.0)
    rent = 1.994679 * x * (1 - x / 539_899.6) * (800 - 10_000 / ((7e-5 - 3.334e-11 * x) * x))
    assert rows("dreyfus", "table-3")["ours"].iloc[0] == pytest.approx(x[rent.argmax()], abs=1)


def test_sensitivities(rows):
    second, fourth = (part for _, part in rows("dreyfus", "tables-2-and-4").groupby("case"))
    assert list(second["ours"]) == pytest.approx([0.17, 7.30, -2.45, -2.45, -0.18], abs=0.005)
    assert list(fourth.dropna(subset="slip")["quantity"]) == ["K", "a", "b", "price"]


def test_anchovy_optima(reproduction, rows):
    found = table(reproduction, "borbon-optima")
    stocks = [1_757_809, 1_605_366, 3_119_376, 1_552_786, 2_630_317]
    assert list(found["biomass"]) == pytest.approx(stocks, abs=0.5)
    assert list(found["effort"]) == pytest.approx([11_341, 12_476, 4_166, 12_892, 6_299], abs=0.5)
    assert set(rows("borbon", "steady")["verdict"]) == {"agrees"}
    assert "equation 9" in rows("borbon", "moving", "differs")["quantity"].item()


def test_supply_findings_hold_but_for_complex_eigenvalues(reproduction):
    differing = reproduction.table.query("paper == 'supply' and verdict == 'differs'")
    assert len(differing) == 2
    assert differing["quantity"].str.endswith("complex").all()


def test_tomlinson(reproduction, rows):
    assert len(rows("tomlinson", "table-3", "agrees")) == 128
    efforts = rows("tomlinson", "predictions", "agrees")["ours"].dropna()
    assert list(efforts) == pytest.approx([1056.8, 715.2, 1228.3, 1139.2], abs=0.05)
    sums = table(reproduction, "tomlinson-estimates")["sum_of_squares"]
    assert list(sums) == pytest.approx([1.0907e8, 8.21e7, 8.718e7, 5.86e7, 5.86e7], rel=1e-3)


def test_another_model_does_not_agree_with_table_1():
    other = optima.Optima.of(bundled("yellowfin-rebuild", r=2), "yellowfin-optima-constant-q")
    assert sum(row.unexplained for row in optima.table_1(other).rows) > 90


def test_another_slip_does_not_explain_table_3(monkeypatch):
    third = optima.Optima.of(bundled("yellowfin-variable-q"), "yellowfin-optima-variable-q")
    right = slip.stock
    monkeypatch.setattr(slip, "stock", lambda given, sign=0: right(given, sign))
    assert all(row.unexplained for row in optima.table_3(third).rows)


def test_another_anchovy_does_not_give_the_printed_effort():
    assert steady.section(bundled("anchovy", r=0.345)).rows[0].unexplained


def test_findings_on_predators_can_fail(monkeypatch):
    monkeypatch.setattr(two_stocks, "PRICES", np.geomspace(1, 8, 7))  # short of the prey's bend
    both, first, _, level, *_ = two_stocks.sections(bundled("predator-prey"))[0].rows
    assert {both.verdict, first.verdict, level.verdict} == {"differs"}
