"""Sweeps on several workers, and what survives when they are stopped."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from unittest.mock import Mock

import pandas as pd
import pytest

import ocp
from ocp.studies.sweep import points
from ocp.studies.sweep.grid import Grid
from ocp.studies.sweep.run import Sweep
from ocp.studies.sweep.workers import Workers

YELLOWFIN = {"model": "yellowfin-schaefer", "price": 1000, "cost": 10000, "discount": 0.1}
WIDE = {"price": "400:1400:20", "discount": "0:1:0.02"}  # three chunks
LARGE = {**WIDE, "cost": "1000:12000:1000"}


def steady(vary, scenario=YELLOWFIN, **options):
    return ocp.sweep(scenario, vary, steady=True, **options).table


def assert_same(table, other):
    pd.testing.assert_frame_equal(table, other, check_exact=True)


def test_processes_give_the_same_paths():
    vary = {"price": "800:1000:50"}
    serial, shared = (ocp.sweep("yellowfin-rebuild", vary, jobs=n).table for n in (1, 2))
    assert_same(serial, shared)


def test_windows_gets_no_more_processes_than_its_pool_allows(monkeypatch):
    pool = Mock()
    monkeypatch.setattr("ocp.studies.sweep.workers.sys", Mock(platform="win32"))
    monkeypatch.setattr("concurrent.futures.ProcessPoolExecutor", pool)
    Workers(100).run(None, [], print)
    assert pool.call_args.args[0] == 61


@pytest.fixture(scope="module")
def cluster():
    """One worker with several threads, which Dask starts again if it dies."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 3}
    status_port = {"dashboard_address": "127.0.0.1:0"}  # served even with the dashboard off
    with distributed.LocalCluster(n_workers=1, scheduler_kwargs=status_port, **local) as started:
        yield started


def test_a_cluster_gives_the_same_rows(cluster):
    address = cluster.scheduler_address
    assert_same(steady(WIDE, scheduler=address), steady(WIDE))
    vary = {"price": [2, 5]}
    assert_same(steady(vary, "predator-prey", scheduler=address), steady(vary, "predator-prey"))
    job = {"scenario": "yellowfin-rebuild", "vary": {"price": "800:1020:20"}}
    assert_same(ocp.sweep(**job, scheduler=address).table, ocp.sweep(**job).table)


class Uninstalled:
    """A task whose code its receiver cannot import. The sender's own trial of it succeeds."""

    def __call__(self, *arguments):
        return []

    def __reduce__(self):
        return rebuild_in_main_thread_only, ()


def rebuild_in_main_thread_only():
    if threading.current_thread() is not threading.main_thread():  # the scheduler's
        raise ModuleNotFoundError("No module named 'ocp'")
    return Uninstalled()


def test_a_scheduler_without_the_package_says_what_to_install(cluster, monkeypatch):
    monkeypatch.setattr("ocp.studies.sweep.workers.finish", Uninstalled())
    with pytest.raises(ocp.Failed, match=r"RuntimeError.*installed for both the scheduler"):
        steady({"price": [800]}, scheduler=cluster.scheduler_address)


def test_a_cluster_redoes_the_work_of_a_lost_worker(cluster):
    (worker,) = cluster.workers.values()
    doomed = [worker.pid]

    def kill_it_once():
        if doomed:
            os.kill(doomed.pop(), signal.SIGTERM)

    table = run_until(None, kill_it_once, LARGE, scheduler=cluster.scheduler_address)
    assert_same(table, steady(LARGE))


def test_a_cluster_that_has_lost_every_worker_is_not_waited_for(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("ocp.studies.sweep.workers.QUIET_SECONDS", 0.1)
    monkeypatch.setattr("ocp.studies.sweep.workers.WORKERS_SECONDS", 0.1)
    cluster.scale(0)
    try:
        with pytest.raises(ocp.Failed, match=r"has workers.* of 31,212 points are saved"):
            steady(LARGE, scheduler=cluster.scheduler_address, checkpoint=tmp_path / "saved")
    finally:
        cluster.scale(1)


def test_an_absent_scheduler_is_bad_input(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("ocp.studies.sweep.workers.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ocp.InputError, match="No Dask scheduler answers"):
            steady({"price": [800]}, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def run_until(file, stop, vary=WIDE, **workers):
    """A sweep that calls `stop` once its first batch is saved."""
    job = Sweep(ocp.load(YELLOWFIN), Grid.of(vary), steady=True)
    return job.run(Workers(**workers), file, False, lambda _: stop())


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

    def kill_a_worker():
        for worker in list(set(multiprocessing.active_children()) - others)[:1]:
            worker.kill()

    said = r"worker process was lost.* given `jobs` outside.* [1-9][\d,]+ of 31,212 points"
    with pytest.raises(ocp.Failed, match=said):
        run_until(file, kill_a_worker, LARGE, jobs=2)
    assert (steady(LARGE, checkpoint=file, resume=True)["status"] == "optimal").sum() == 31212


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


@contextmanager
def running(folder, *options):
    """The real command, in a process group of its own, once it has saved some points."""
    command = [sys.executable, "-m", "ocp", "sweep", "yellowfin-rebuild", "--steady", "--no-plots"]
    command += ["--vary", "price=400:1400:5", "--vary", "discount=0:1:0.002", "--out", str(folder)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    file, limit = folder / "sweep.checkpoint", time.monotonic() + 120
    # A shell's background job would pass on a SIGINT that is ignored; a handler is not passed on.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([*command, *options], start_new_session=True, **pipes) as process:
        signal.signal(signal.SIGINT, before)
        try:
            while not (file.exists() and file.read_bytes().count(b"\n") > 2):
                assert process.poll() is None
                assert time.monotonic() < limit
                time.sleep(0.01)
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.skipif(os.name != "posix", reason="sends signals to a process group")
def test_a_real_ctrl_c_and_then_resume(tmp_path, computed):
    with running(tmp_path, "--jobs", "2") as process:
        os.killpg(process.pid, signal.SIGINT)
        _, said = process.communicate(timeout=60)
    assert process.returncode == 130
    assert said.startswith("Interrupted.")
    saved = int(said.split()[1].replace(",", ""))
    vary = {"price": "400:1400:5", "discount": "0:1:0.002"}
    table = steady(vary, "yellowfin-rebuild", checkpoint=tmp_path / "sweep.checkpoint", resume=True)
    assert (table["status"] == "optimal").all()
    assert 0 < sum(computed) <= len(table) - saved < len(table)


@pytest.mark.skipif(os.name != "posix", reason="sends signals to a process group")
def test_workers_do_not_outlive_a_sweep_that_is_killed(tmp_path):
    with running(tmp_path, "--jobs", "2") as process:
        process.kill()
        process.communicate(timeout=60)  # the pipes close only when the workers have gone too
    assert process.returncode == -signal.SIGKILL
