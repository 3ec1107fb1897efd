"""Sweeps: their rows, their input, their workers and their checkpoints."""

import math
import multiprocessing
import signal
import socket

import numpy as np
import pandas as pd
import pytest

import ocp
from ocp.studies.sweep import points
from ocp.studies.sweep.grid import Grid
from ocp.studies.sweep.run import Sweep
from ocp.studies.sweep.workers import Workers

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


def test_processes_give_the_same_paths():
    vary = {"price": "800:1000:50"}
    serial, shared = (ocp.sweep("yellowfin-rebuild", vary, jobs=n).table for n in (1, 2))
    assert_same(serial, shared)


def test_a_cluster_gives_the_same_rows():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    status_port = {"dashboard_address": "127.0.0.1:0"}  # served even with the dashboard off
    with distributed.LocalCluster(n_workers=1, scheduler_kwargs=status_port, **local) as cluster:
        address = cluster.scheduler_address
        assert_same(steady(WIDE, scheduler=address), steady(WIDE))
        vary = {"price": [2, 5]}
        assert_same(steady(vary, "predator-prey", scheduler=address), steady(vary, "predator-prey"))


def test_an_absent_scheduler_is_bad_input(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("ocp.studies.sweep.workers.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ocp.InputError, match="No Dask scheduler answers"):
            steady({"price": [800]}, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def run_until(file, stop, jobs=1, vary=WIDE):
    """A sweep that calls `stop` once its first batch is saved."""
    job = Sweep(ocp.load(YELLOWFIN), Grid.of(vary), steady=True)
    return job.run(Workers(jobs), file, False, lambda _: stop())


def interrupt():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture
def computed(monkeypatch):
    """How many rows each chunk computes."""
    sizes, batches = [], points.Rests.batches

    def counted(self, chunk):
        sizes.append(len(chunk.rows))
        return batches(self, chunk)

    monkeypatch.setattr(points.Rests, "batches", counted)
    return sizes


@pytest.mark.parametrize("torn", [b"", b"[12, [[1000, 10", b"[12, [[1000], {}]]\n"])
def test_resuming_after_ctrl_c_does_only_the_rest(tmp_path, computed, torn):
    file = tmp_path / "sweep.checkpoint"
    with pytest.raises(KeyboardInterrupt, match="1,000 of 2,601 points are saved"):
        run_until(file, interrupt)
    file.write_bytes(file.read_bytes() + torn)
    resumed, again = (steady(WIDE, checkpoint=file, resume=True) for _ in range(2))
    assert computed == [1000, 1000, 601]
    assert_same(resumed, steady(WIDE))
    assert_same(again, resumed)


def test_an_interrupt_that_a_solver_swallows_still_stops_the_sweep(tmp_path):
    def swallow():
        with pytest.raises(KeyboardInterrupt):
            interrupt()

    with pytest.raises(KeyboardInterrupt, match="1,000 of"):
        run_until(tmp_path / "sweep.checkpoint", swallow)


def test_finished_points_survive_a_lost_worker(tmp_path):
    file, others = tmp_path / "sweep.checkpoint", set(multiprocessing.active_children())
    vary = {**WIDE, "cost": "1000:12000:1000"}

    def kill_a_worker():
        for worker in list(set(multiprocessing.active_children()) - others)[:1]:
            worker.kill()

    with pytest.raises(ocp.Failed, match=r"worker process was lost.* [1-9][\d,]+ of 31,212 points"):
        run_until(file, kill_a_worker, jobs=2, vary=vary)
    assert (steady(vary, checkpoint=file, resume=True)["status"] == "optimal").sum() == 31212


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"scenario": ocp.load("yellowfin-rebuild", cost=9000)}, "scenario has changed"),
        ({"vary": {"price": [800, 901]}}, "values have changed"),
        ({"steady": False}, "--steady"),
    ],
)
def test_resume_refuses_another_job_and_keeps_the_file(tmp_path, changes, said):
    file = tmp_path / "sweep.checkpoint"
    job = {"scenario": "yellowfin-rebuild", "vary": {"price": [800, 900]}, "steady": True}
    job["checkpoint"] = file
    ocp.sweep(**job)
    before = file.read_bytes()
    with pytest.raises(ocp.InputError, match=said):
        ocp.sweep(**job | changes, resume=True)
    assert file.read_bytes() == before


def test_a_checkpoint_never_replaces_another_file(tmp_path):
    (file := tmp_path / "notes.txt").write_text("price: 1000\n")
    with pytest.raises(ocp.InputError, match="not a checkpoint"):
        steady({"price": [800]}, checkpoint=file)
    assert file.read_text() == "price: 1000\n"
