"""`ocp.sweep`: a grid of optima."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ocp.commands.sweep.figures import Sheet
from ocp.commands.sweep.sentences import of_gaps, of_ranges, tally
from ocp.core.errors import InputError, Place
from ocp.files.scenarios import Source, load
from ocp.report.contents import Report
from ocp.report.progress import progress
from ocp.report.result import Result, answering
from ocp.report.text import headed
from ocp.studies.sweep.grid import Grid, Values
from ocp.studies.sweep.run import Sweep
from ocp.studies.sweep.workers import Workers


class SweepResult(Result):
    """`table` has a row for each point, as sweep.csv does."""

    def __init__(self, sweep: Sweep, table: pd.DataFrame, blank: Report) -> None:
        self.table, self._scenario, self._blank = table, sweep.scenario, blank
        self._keys, self._outputs = [*sweep.grid.axes], sweep.outputs

    def _report(self) -> Report:
        scenario, table, keys = self._scenario, self.table, self._keys
        shown = [name for name in (*keys, "status", *self._outputs, "arcs") if name in table]
        return replace(
            self._blank,
            findings=tally(table, keys),
            conclusion=[*of_ranges(table, self._outputs), *of_gaps(table, keys)],
            overview={"Optima": headed(table[shown], scenario)},
            tables={"sweep": table},
            figures=Sheet(scenario, table, keys, self._outputs).figures(),
        )


def sweep(
    scenario: Source,
    vary: Mapping[str, Values],
    *,
    steady: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    resume: bool = False,
) -> SweepResult:
    """Find the optimum at every combination of some values.

    Args:
        scenario: A bundled name, a path, a dict, or what `ocp.load` returns.
        vary: The values of each parameter or dotted key, as numbers or as text:
            `{"price": [800, 900], "effort.max": "10000:30000:5000"}`.
        steady: Find optimal steady states, and not whole paths.
        jobs: The number of local processes that share the work.
        scheduler: The address of a Dask cluster to use instead.
        checkpoint: A file to which finished points are appended.
        resume: Skip the points that `checkpoint` already has.

    A point with no answer keeps its row. Raises `InputError`, or `Failed` if the workers are lost.
    """
    workers = Workers(jobs, scheduler)
    if resume and checkpoint is None:
        cause = "There is no checkpoint to resume from."
        raise InputError(cause, "Name its file with `checkpoint=`.", Place(key="resume"))
    job = Sweep(load(scenario), Grid.of(vary), steady)
    file = None if checkpoint is None else Path(checkpoint).expanduser()
    blank = Report.on("sweep", job.scenario, vary=job.grid.axes, steady=steady)
    with answering(blank), progress("Sweeping", job.grid.size) as advance:
        return SweepResult(job, job.run(workers, file, resume, advance), blank)
