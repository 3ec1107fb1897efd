"""`ocp.sweep`: a grid of optima."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ocp.commands.steady.sentences import headed
from ocp.commands.sweep.figures import figures
from ocp.commands.sweep.sentences import counts, losses, of_gaps, of_ranges
from ocp.core.errors import Failed, InputError, Place
from ocp.files.scenarios import Source, load
from ocp.fishery.steady.table import OPTIMAL
from ocp.report.progress import progress
from ocp.report.result import Report, Result, unanswered
from ocp.studies.sweep.grid import Grid, Values
from ocp.studies.sweep.run import Sweep
from ocp.studies.sweep.workers import Workers


class SweepResult(Result):
    """`table` has a row for each point, as sweep.csv does."""

    def __init__(self, sweep: Sweep, table: pd.DataFrame) -> None:
        self.table = table
        self._scenario, self._input = sweep.scenario, _input(sweep)
        self._keys, self._outputs = [*sweep.grid.axes], sweep.outputs

    def _report(self) -> Report:
        scenario, table, keys = self._scenario, self.table, self._keys
        findings = {
            "points": len(table),
            "counts": counts(table),
            "branches_lost": losses(table, keys),
        }
        shown = [name for name in (*keys, "status", *self._outputs, "arcs") if name in table]
        return Report(
            "sweep",
            scenario.name,
            scenario.stem,
            OPTIMAL,
            findings,
            conclusion=[*of_ranges(table, self._outputs), *of_gaps(table, keys)],
            overview={"Optima": headed(table[shown], scenario)},
            tables={"sweep": table},
            figures={
                stem: partial(draw, scenario, table, keys, self._outputs)
                for stem, draw in figures(table, keys).items()
            },
            input=self._input,
            sources=scenario.sources,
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
    """The optimum at every combination of the values in `vary`, by dotted key or parameter.

    With `steady` it is the optimal steady state, and otherwise the whole optimal path. `jobs` local
    processes, or the Dask cluster at `scheduler`, share the work. Finished points are appended to
    the file `checkpoint`, and `resume` continues from it. A point with no answer keeps its row.
    """
    workers = Workers(jobs, scheduler)
    if resume and checkpoint is None:
        cause = "There is no checkpoint to resume from."
        raise InputError(cause, "Name its file with `checkpoint=`.", Place(key="resume"))
    job = Sweep(load(scenario), Grid.of(vary), steady)
    file = None if checkpoint is None else Path(checkpoint).expanduser()
    try:
        with progress("Sweeping", job.grid.size) as advance:
            return SweepResult(job, job.run(workers, file, resume, advance))
    except Failed as error:
        given = job.scenario
        raise unanswered(
            error, "sweep", given.name, given.stem, _input(job), given.sources
        ) from None


def _input(job: Sweep) -> dict[str, Any]:
    return {"scenario": job.scenario.input, "vary": job.grid.axes, "steady": job.steady}
