"""`ocp compare`: numeric against analytic in detail, and how the error falls with the mesh."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ocp.commands.compare import MESHES
from ocp.commands.compare.figures import draw_convergence, draw_errors
from ocp.commands.compare.sentences import of_meshes, overview
from ocp.commands.solve.command import Optimum, checked_optimum
from ocp.commands.solve.sentences import of_theory
from ocp.core.errors import InputError, Place
from ocp.files.scenarios import Source, load
from ocp.fishery.agreement import Analytic
from ocp.report.contents import Report
from ocp.report.result import Result
from ocp.studies.convergence import Yardstick, observed_order, solve_meshes
from ocp.studies.sweep.grid import Values, numbers

MOST_MESHES, MOST_INTERVALS = 20, 5000


class Comparison(Result):
    """`table` is comparison.csv and `convergence` is convergence.csv. `optimum` is the solve."""

    def __init__(self, optimum: Optimum, meshes: list[int]) -> None:
        self.optimum, self._numeric = optimum, optimum._numeric
        analytic = optimum.analytic if isinstance(optimum.analytic, Analytic) else None
        self._meshes = meshes if math.isfinite(self._numeric.solution.end) else []
        self._yardstick = Yardstick(self._numeric, analytic)
        self.convergence, finest = solve_meshes(self._yardstick, self._meshes)
        self._measured = self._numeric if analytic else finest
        self.table = self._yardstick.differences(self._measured, optimum._rows(None))

    def _report(self) -> Report:
        table, yardstick = self.convergence, self._yardstick
        return replace(
            Report.on("compare", self._numeric.scenario),
            findings=self._findings(),
            conclusion=[of_theory(self.optimum.analytic), *of_meshes(table, yardstick)],
            overview=overview(table, yardstick),
            tables={"comparison": self.table, "convergence": table},
            figures=self._figures(),
            checks=self.optimum.checks,
        )

    def _findings(self) -> dict[str, Any]:
        rows = self.convergence.astype(object).where(self.convergence.notna(), None)
        return {
            **self.optimum._findings(),
            "analytic": self.optimum.analytic.findings(),
            "measured_against": self._yardstick.name,
            "meshes": self._meshes,
            "observed_order": observed_order(self.convergence),
            "convergence": rows.to_dict("records"),
        }

    def _figures(self) -> dict[str, Any]:
        numeric, figures = self._numeric, {}
        if (self.convergence["status"] == "solved").any():
            words = numeric.scenario.name, self._yardstick.name
            figures["convergence"] = partial(draw_convergence, self.convergence, *words)
        if self._measured:
            dense = self._yardstick.differences(self._measured, numeric.dense())
            figures["errors"] = partial(draw_errors, numeric, dense)
        return figures


def compare(
    scenario: Source, *, meshes: Iterable[int] | str | None = None, step: float | None = None
) -> Comparison:
    """Measure the optimal path, and solutions on uniform meshes, against the analytic path.

    Args:
        scenario: A bundled name, a path, a dict, or what `ocp.load` returns.
        meshes: The numbers of equal intervals, as a sequence or as text such as "10,40,160". By
            default they double from 10 to 320.
        step: The time between the rows of comparison.csv.

    Where there is no analytic path the meshes are measured against the optimal path. Raises what
    `ocp.solve` raises.
    """
    loaded, sizes = load(scenario), _sizes(MESHES if meshes is None else meshes)
    return Comparison(checked_optimum(loaded, step, "compare"), sizes)


def _sizes(meshes: Values) -> list[int]:
    given = numbers(meshes, place := Place(key="--meshes"))
    if len(given) > MOST_MESHES:
        raise InputError(f"There are {len(given)} meshes.", f"Give 1 to {MOST_MESHES}.", place)
    for size in np.setdiff1d(given, range(1, MOST_INTERVALS + 1)):
        fix = f"Give whole numbers from 1 to {MOST_INTERVALS:,}."
        raise InputError(f"A mesh cannot have {size:g} intervals.", fix, place)
    return sorted(set(map(int, given)))
