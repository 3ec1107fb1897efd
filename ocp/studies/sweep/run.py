"""A sweep from start to finish: what is left to do, and the table that it fills."""

import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ocp.core.errors import Failed, InputError, Place
from ocp.core.interrupts import interruptible
from ocp.core.scenario import Scenario
from ocp.files.checkpoint import checkpoint
from ocp.fishery.steady.table import outputs
from ocp.studies.sweep.grid import Grid
from ocp.studies.sweep.points import Batch, Chunk, Paths, Rests, Work
from ocp.studies.sweep.workers import Workers

# After the outputs, columns come in the order of these beginnings.
OF_PATHS = ("switch", "end_time", "final_", "arcs", "chosen_", "initial_", "total_")
OF_RESTS = ("regime", "stability", "oscillates", "lost_")
ORDER = (*OF_PATHS, *OF_RESTS, "reason")


class Sweep:
    """Rows are kept in arrays as they arrive, in any order."""

    def __init__(self, scenario: Scenario, grid: Grid, steady: bool) -> None:
        self.scenario, self.grid, self.steady = scenario, grid, steady
        self.work: Work = (Rests if steady else Paths).over(scenario, grid)
        self.done = np.zeros(grid.size, bool)
        self.outputs = outputs(scenario) if steady else ["objective"]
        for key in sorted({*self.outputs, "status", *ORDER} & set(grid.axes)):
            cause = f"The table has a column '{key}' of its own."
            raise InputError(cause, f"Vary parameters.{key}.", Place(key=f"--vary {key}"))
        self.columns: dict[str, Any] = {name: np.full(grid.size, np.nan) for name in self.outputs}

    def run(
        self, workers: Workers, file: Path | None, resume: bool, advance: Callable[[int], None]
    ) -> pd.DataFrame:
        """The finished table. `advance` hears how many more points are done."""
        vary = list(self.grid.axes.items())
        job = {"scenario": self.scenario.input, "vary": vary, "steady": self.steady}

        def restore(batch: Batch) -> None:
            self._store(batch)
            advance(len(batch[0]))

        with checkpoint(file, job, restore if resume else None) as record:

            def keep(batch: Batch) -> None:
                record(batch)
                restore(batch)

            try:
                with interruptible():
                    workers.run(self.work, self._chunks(), keep)
            except KeyboardInterrupt:
                raise KeyboardInterrupt(self._saved(file)) from None
            except Failed as error:
                raise Failed(f"{error.reason} {self._saved(file)}".strip()) from None
        return self._table()

    def _chunks(self) -> Iterator[Chunk]:
        """Their bounds depend on the grid alone, so results do not depend on the workers."""
        size = self.work.chunk_size(self.grid.size)
        for first in range(0, self.grid.size, size):
            visits = np.arange(first, min(first + size, self.grid.size))
            visits = visits[~self.done[self.grid.rows(visits)]]
            if len(visits):
                yield self.work.chunk(self.grid, visits)

    def _store(self, batch: Batch) -> None:
        rows, columns = batch
        for name, values in columns.items():
            worded = any(isinstance(value, str | bool) for value in values)
            if name not in self.columns:
                self.columns[name] = np.full(self.grid.size, np.nan)
            if worded:  # one copy of each text serves every row
                self.columns[name] = self.columns[name].astype(object, copy=False)
                values = [sys.intern(str(v)) if isinstance(v, str) else v for v in values]
            self.columns[name][rows] = [np.nan if v is None or v == "" else v for v in values]
        self.done[rows] = True

    def _table(self) -> pd.DataFrame:
        keys = self.grid.values(np.arange(self.grid.size))
        filled = {name for name, values in self.columns.items() if pd.notna(values).any()}
        others = sorted(filled - {"status", *self.outputs}, key=_position)
        names = ["status", *self.outputs, *others]
        return pd.DataFrame({**keys, **{name: self.columns[name] for name in names}})

    def _saved(self, file: Path | None) -> str:
        if file is None:
            return ""
        count = f"{np.count_nonzero(self.done):,} of {self.grid.size:,}"
        return f"{count} points are saved in {file}. Add --resume to continue."


def _position(column: str) -> tuple[int, str]:
    """switch_2 comes before switch_10."""
    group = next((i for i, start in enumerate(ORDER) if column.startswith(start)), len(ORDER))
    return group, re.sub(r"\d+$", lambda digits: digits[0].zfill(9), column)
