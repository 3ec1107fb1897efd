"""Our solver beside the baseline and the peers: time and errors on four cases."""

import json
import math
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import ocp
from benchmarks.baseline import collocate
from benchmarks.cases import CASES, Answer, Case
from benchmarks.figure import FLOOR, error_against_time
from benchmarks.page import PAGE, ROOT, duration, save, table
from benchmarks.runs import BASELINE, OURS, Run, errors, on_meshes
from benchmarks.speed import FirstSolve
from benchmarks.timing import median_time

PEERS_PYTHON = ROOT / ".venv-peers" / "bin" / "python"
FIGURE = PAGE.parent / "figures" / "benchmarks.png"
HEADER = ("Solver", "Mesh", "Time", "Objective error", "Switch error", "Control error")


def ours(case: Case, solve: FirstSolve) -> Run:
    try:
        seconds, optimum = median_time(partial(solve, case.scenario))
    except ocp.NoAnswer:
        return Run(case.name, OURS, "its own")
    ((control, arcs),) = optimum.arcs.items()
    times = case.middles(400)
    values = np.asarray(optimum.path(times)[control]) / case.control_unit
    answer = Answer(optimum.objective / case.unit, times, values, [arc.end for arc in arcs[:-1]])
    return Run(case.name, OURS, "its own", seconds, errors(answer, case))


def peers() -> tuple[list[Run], dict[str, str]]:
    """Their runs, and the versions in their environment."""
    if not PEERS_PYTHON.exists():
        raise SystemExit("The peers are not installed. Run: make benchmark ONLY=peers")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "peers.json")
        subprocess.run([PEERS_PYTHON, "-m", "benchmarks.peers", path], cwd=ROOT, check=True)
        found = json.loads(path.read_text())
    return [Run(**run) for run in found["runs"]], found["versions"]


def _error(value: float) -> str:
    if math.isinf(value):
        return "missed"
    return f"< {FLOOR:.0e}" if value < FLOOR else f"{value:.0e}".replace("e-0", "e-")


def _cells(run: Run, our: Run) -> Iterator[str]:
    """In bold where the run beats ours."""
    if run.errors is None:
        yield from ("failed", "", "", "")
        return
    mine = (our.seconds, *our.errors) if our.errors else (math.inf,) * 4
    shown = (duration, _error, _error, _error)
    for value, to_beat, show in zip((run.seconds, *run.errors), mine, shown, strict=True):
        wins = value < to_beat and show(value) != show(to_beat)
        yield f"**{show(value)}**" if wins else show(value)


def case_table(runs: Sequence[Run]) -> str:
    (our,) = (run for run in runs if run.solver == OURS)
    return table(HEADER, ((run.solver, run.mesh, *_cells(run, our)) for run in runs), 2)


def section() -> str:
    others, versions = peers()
    solve = FirstSolve()
    runs = [ours(case, solve) for case in CASES.values()]
    runs += [*on_meshes(BASELINE, collocate, (100, 400, 1600), "{}"), *others]
    save(FIGURE, error_against_time(runs))
    tables = [f"### {n}\n\n{case_table([run for run in runs if run.case == n])}" for n in CASES]
    used = ", ".join(f"{name} {version}" for name, version in versions.items())
    return "\n\n".join([*tables, f"<sub>The peers' environment: {used}.</sub>"])
