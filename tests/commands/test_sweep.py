"""Sweeps: their rows and their input."""

import math

import numpy as np
import pandas as pd
import pytest

import ocp
from ocp.studies.sweep.grid import Grid

R, K, Q = 1.994679, 539899.6, 6.155064e-5
YELLOWFIN = {"model": "yellowfin-schaefer", "price": 1000, "cost": 10000, "discount": 0.1}
WIDE = {"price": "400:1400:20", "discount": "0:1:0.02"}  # three chunks


def steady(vary, scenario=YELLOWFIN, **options):
    return ocp.sweep(scenario, vary, steady=True, **options).table


def assert_same(table, other):
    pd.testing.assert_frame_equal(table, other, check_exact=True)


def test_a_steady_grid_matches_the_closed_form_row_by_row():
    table = steady(WIDE)
    assert list(table)[:6] == ["price", "discount", "status", "biomass", "catch", "effort"]
    assert table[["price", "discount"]].iloc[1].tolist() == [400, 0.02]
    z, impatience = 10000 / (table["price"] * Q * K), table["discount"] / R
    a = 1 + z - impatience
    expected = K / 4 * (a + np.sqrt(a**2 + 8 * z * impatience))
    assert table["biomass"].to_numpy() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "vary",
    [
        {"K": [3e5, 6e5], "model.parameters.r": [1, 2], "cost": [0, 5e4]},
        {"effort.max": [5000, 2e4, math.inf], "effort.min": [0, 4000]},
        {"m": [1, 0.5, 2, 1], "floor": [0, 4e5]},
    ],
)
def test_each_steady_row_is_what_steady_gives(vary):
    model = {"growth": "pella-tomlinson", "parameters": {"m": 0.8, "floor": 0}}
    scenario = ocp.load(YELLOWFIN, model=model, constraints=["x >= floor"])
    for row in steady(vary, scenario).to_dict("records"):
        alone = ocp.steady(ocp.load(scenario, **{key: row[key] for key in vary})).optimal
        assert row["regime"] == alone.pop("regime")
        assert {name: row[name] for name in alone} == pytest.approx(alone, rel=1e-11)


def test_path_rows_are_single_solves_and_keep_the_infeasible():
    result = ocp.sweep("yellowfin-rebuild", {"horizon": [0.5, 10], "price": [800, 1000]})
    assert result.summary["counts"] == {"optimal": 2, "infeasible": 2}
    assert result.table["reason"].notna().tolist() == [True, True, False, False]
    for row in result.table[2:].to_dict("records"):
        alone = ocp.solve(ocp.load("yellowfin-rebuild", price=row["price"]))
        assert row["objective"] == pytest.approx(alone.objective, rel=1e-10)
        switches = [arc.start for arc in alone.arcs["effort"][1:]]
        assert [row["switch_1"], row["switch_2"]] == pytest.approx(switches, rel=1e-7)
        assert (row["arcs"], row["final_biomass"]) == ("min/singular/min", pytest.approx(450000))


@pytest.mark.parametrize("shape", [(5,), (3, 4), (4, 1, 3), (2, 5, 3, 2)])
def test_the_way_visits_every_point_once_by_single_steps(shape):
    grid = Grid({str(k): np.arange(float(length)) for k, length in enumerate(shape)})
    rows = grid.rows(np.arange(grid.size))
    assert sorted(rows) == list(range(grid.size))
    assert (np.abs(np.diff(list(grid.values(rows).values()))).sum(axis=0) == 1).all()


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({}, "from 1 to 8 keys"),
        ({"prise": [1]}, "Did you mean 'price'"),
        ({"r": [1, -1, 2]}, "With r = -1"),
        ({"price": [1, "dear"]}, "not a number"),
        ({"price": [math.nan]}, "not a number"),
        ({"price": [math.inf]}, "price = inf"),
        (
            {"effort.min": [0, 9e3], "effort.max": [2e4, 8e3]},
            "effort.min = 9000, effort.max = 8000",
        ),
        ({"r": [1], "parameters.r": [2]}, "same parameter"),
        ({"price": "1:2000:1", "cost": "1:1000:1"}, "2,000,000 points"),
    ],
)
def test_bad_grids(vary, said):
    with pytest.raises(ocp.InputError, match=said):
        steady(vary)


@pytest.mark.parametrize(
    "options", [{"jobs": 0}, {"jobs": 1.5}, {"jobs": 2, "scheduler": "x"}, {"resume": True}]
)
def test_bad_options(options):
    with pytest.raises(ocp.InputError, match=next(iter(options))):
        steady({"price": [1]}, **options)


def test_a_parameter_never_hides_a_column():
    scenario = ocp.load(YELLOWFIN, parameters={"catch": 1}, constraints=["h <= catch"])
    with pytest.raises(ocp.InputError, match=r"parameters\.catch"):
        steady({"catch": [1e5]}, scenario)
    assert steady({"parameters.catch": [1e5]}, scenario)["catch"][0] == pytest.approx(1e5)


def test_a_point_that_poses_no_problem_is_refused_before_any_work(tmp_path):
    with pytest.raises(ocp.InputError, match="With discount = 0:"):
        ocp.sweep("yellowfin-forever", {"discount": [0.1, 0]}, checkpoint=tmp_path / "saved")
    assert not list(tmp_path.iterdir())


def test_a_column_with_nothing_in_it_is_left_out():
    assert "reason" not in steady({"m": [0.5, 1, 2]}, "yellowfin-late")


def test_what_does_not_move_is_not_drawn_or_told_as_a_range():
    result = ocp.sweep("yellowfin-rebuild", {"effort.max": [20000, 30000, 40000]})
    assert "objective stays at 708,157,545" in result.summary["conclusion"][1]
    assert all(np.ptp(axes.get_ylim()) > 1e-3 * axes.get_ylim()[1] for axes in result.plot().axes)
