"""`ocp compare`: numeric against analytic in detail, and how the error falls with the mesh."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from ocp.commands.compare.convergence import ERRORS, Yardstick, observed_order, solve_meshes
from ocp.commands.compare.figures import draw_convergence, draw_errors
from ocp.commands.solve.agreement import Analytic
from ocp.commands.solve.command import Optimum, checked_optimum
from ocp.commands.solve.paths import Rows, tabulate
from ocp.core.errors import InputError, Place
from ocp.files.numbers import parse_values
from ocp.files.scenarios import Source, load
from ocp.report.result import Report, Result
from ocp.report.text import roughly

MESHES = (10, 20, 40, 80, 160, 320)
MOST_MESHES, MOST_INTERVALS = 20, 5000


class Comparison(Result):
    """`table` is comparison.csv and `convergence` is convergence.csv. `optimum` is the solve."""

    def __init__(self, optimum: Optimum, meshes: list[int]) -> None:
        self.optimum, self._numeric = optimum, optimum._numeric
        self._analytic = optimum.analytic if isinstance(optimum.analytic, Analytic) else None
        self._meshes = meshes if math.isfinite(self._numeric.solution.end) else []
        self._yardstick = Yardstick(self._numeric, self._analytic)
        self.convergence, finest = solve_meshes(self._yardstick, self._meshes)
        self._measured = self._numeric if self._analytic else finest
        self.table = self._differences(optimum._rows(None))

    def _differences(self, rows: Rows) -> pd.DataFrame:
        exact = self._yardstick.table(rows)
        found = tabulate(self._measured.columns, rows) if self._measured else exact * math.nan
        ours, theirs = ("numeric", "analytic") if self._analytic else ("uniform", "numeric")
        table = {"time": rows.labels}
        for name in exact.columns[1:]:
            table |= {f"{name}_{ours}": found[name], f"{name}_{theirs}": exact[name]}
            table[f"{name}_error"] = found[name] - exact[name]
        return pd.DataFrame(table)

    def _report(self) -> Report:
        scenario = self._numeric.scenario
        return Report(
            "compare",
            scenario.name,
            scenario.stem,
            self.status,
            findings=self._findings(),
            conclusion=[self.optimum.analytic.sentence(), *self._sentences()],
            overview=self._overview(),
            tables={"comparison": self.table, "convergence": self.convergence},
            figures=self._figures(),
            checks=self.optimum.checks,
            input=scenario.input,
            sources=scenario.sources,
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
            figures["errors"] = partial(draw_errors, numeric, self._differences(numeric.dense()))
        return figures

    def _sentences(self) -> list[str]:
        solved, exact = self.convergence.query("status == 'solved'"), self.convergence.iloc[-1]
        if not self._meshes:
            return ["No uniform mesh covers an endless horizon. Set a finite one to see meshes."]
        if solved.empty:
            return ["No uniform mesh could be solved."]
        finest, order = solved.iloc[-1], observed_order(self.convergence)
        told = [] if self._analytic else ["The meshes are measured against the exact-arc solve."]
        its_error = f" and is off by {roughly(exact['objective_error'])}" if self._analytic else ""
        told.append(
            f"A uniform mesh of {finest['intervals']:,} intervals has {finest['unknowns']:,} "
            f"unknowns, and its objective is off by {roughly(finest['objective_error'])}. "
            f"The exact-arc solve has {exact['unknowns']:,}{its_error}."
        )
        if order > 0:
            told.append(f"Over these meshes that error falls about as spacing^{order:.1f}.")
        return told

    def _overview(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if self._analytic:
            errors = [(_heading(name), _rounded(e)) for name, e in self._analytic.errors.items()]
            largest = pd.DataFrame(errors, columns=["quantity", "largest relative error"])
            tables["The exact-arc solve against the analytic path"] = largest
        if self._meshes:
            all_solved = self.convergence["status"].isin(["solved", "optimal"]).all()
            meshes = self.convergence.drop(columns=["objective", *["status"] * int(all_solved)])
            meshes[list(ERRORS)] = meshes[list(ERRORS)].map(_rounded)
            caption = f"Relative error by mesh, against the {self._yardstick.name}"
            tables[caption] = meshes.rename(columns=_heading)
        return tables


def compare(
    scenario: Source, *, meshes: Iterable[int] | str | None = None, step: float | None = None
) -> Comparison:
    """Measure the optimal path, and uniform meshes with those numbers of intervals, against theory.

    Where there is no analytic path the meshes are measured against the optimal path. Raises what
    `ocp.solve` raises.
    """
    loaded, sizes = load(scenario), _sizes(MESHES if meshes is None else meshes)
    return Comparison(checked_optimum(loaded, step, "compare"), sizes)


def _sizes(meshes: Iterable[float] | str) -> list[int]:
    place = Place(key="--meshes")
    if isinstance(meshes, str):
        meshes = parse_values(meshes, place)
    given = list(meshes) if isinstance(meshes, Iterable) else [meshes]
    if not 1 <= len(given) <= MOST_MESHES:
        raise InputError(f"There are {len(given)} meshes.", f"Give 1 to {MOST_MESHES}.", place)
    for size in given:
        if size not in range(1, MOST_INTERVALS + 1):
            fix = f"Give whole numbers from 1 to {MOST_INTERVALS:,}."
            found = f"{size:g}" if isinstance(size, float) else repr(size)
            raise InputError(f"A mesh cannot have {found} intervals.", fix, place)
    return sorted(set(map(int, given)))


def _heading(column: str) -> str:
    return column.removesuffix("_error").replace("_", " ")


def _rounded(error: float) -> float:
    return float(f"{error:.1e}")
