"""`ocp compare`: numeric against analytic in detail, and how the error falls with the mesh."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ocp.commands.solve import Optimum, checked_optimum
from ocp.core.errors import InputError, Place
from ocp.core.scenario import Scenario
from ocp.files.numbers import parse_values
from ocp.files.scenarios import load
from ocp.report.agreement import Analytic
from ocp.report.convergence import ERRORS, Yardstick, observed_order, solve_meshes
from ocp.report.figures.compare import draw_convergence, draw_errors
from ocp.report.paths import Rows, Tabulator, tabulate
from ocp.report.result import Report, Result

MESHES = (10, 20, 40, 80, 160, 320)
MOST_MESHES, MOST_INTERVALS = 20, 5000


class Comparison(Result):
    """`table` is comparison.csv and `convergence` is convergence.csv. `optimum` is the solve."""

    status = "optimal"

    def __init__(self, optimum: Optimum, meshes: list[int]) -> None:
        self.optimum, self._meshes = optimum, meshes
        numeric, analytic = optimum._numeric, optimum.analytic
        self._theory = analytic if isinstance(analytic, Analytic) else None
        if self._theory:
            self._yardstick = Yardstick(numeric, self._theory.objective, self._theory.theory.at)
        else:
            self._yardstick = Yardstick(numeric, optimum.objective, numeric.columns)
        self.convergence, finest = solve_meshes(self._yardstick, meshes)
        self._measured = numeric if self._theory else finest
        if not self._theory:  # it is not measured against itself
            self.convergence.loc[self.convergence.index[-1], list(ERRORS)] = math.nan
        self.table = self._differences(numeric.grid(optimum._step))

    def _differences(self, rows: Rows) -> pd.DataFrame:
        """At a switch, each side of the numeric path is set beside that side of the analytic."""
        numeric, names = (
            self.optimum._numeric,
            ("numeric", "analytic") if self._theory else ("uniform", "numeric"),
        )
        exact = tabulate(self._yardstick.columns, _matched(rows, numeric, self._theory))
        found = exact * math.nan
        if self._measured:
            inside = np.minimum(rows.times, self._measured.solution.end)
            found = tabulate(self._measured.columns, Rows(inside, rows.left, rows.labels))
        table = {"time": rows.labels}
        for position, name in enumerate(exact.columns[1:], 1):
            ours, theirs = found.iloc[:, position], exact.iloc[:, position]
            table |= {f"{name}_{names[0]}": ours, f"{name}_{names[1]}": theirs}
            table[f"{name}_error"] = ours - theirs
        return pd.DataFrame(table)

    def _report(self) -> Report:
        numeric, optimum = self.optimum._numeric, self.optimum
        scenario, against = numeric.scenario, "analytic path" if self._theory else "exact-arc solve"
        figures = {
            "convergence": partial(draw_convergence, self.convergence, scenario.name, against)
        }
        if self._measured:
            figures["errors"] = partial(draw_errors, numeric, self._differences(numeric.dense()))
        findings = {
            **optimum._findings(),
            "analytic": optimum.analytic.findings(),
            "measured_against": against,
            "meshes": self._meshes,
            "observed_order": observed_order(self.convergence),
            "convergence": self.convergence.astype(object)
            .where(self.convergence.notna(), None)
            .to_dict("records"),
        }
        return Report(
            "compare",
            scenario.name,
            scenario.stem,
            self.status,
            findings=findings,
            conclusion=[optimum.analytic.sentence(), *self._sentences()],
            overview=self._overview(against),
            tables={"comparison": self.table, "convergence": self.convergence},
            figures=figures,
            checks=optimum.checks,
            input=scenario.input,
            sources=scenario.sources,
        )

    def _sentences(self) -> list[str]:
        told = [] if self._theory else ["The meshes are measured against the exact-arc solve."]
        solved, exact = self.convergence.query("status == 'solved'"), self.convergence.iloc[-1]
        if solved.empty:
            return [*told, "No uniform mesh could be solved."]
        finest, order = solved.iloc[-1], observed_order(self.convergence)
        theirs = f" and is off by {exact['objective_error']:.0e}" if self._theory else ""
        told.append(
            f"A uniform mesh of {finest['intervals']:,} intervals has {finest['unknowns']:,} "
            f"unknowns, and its objective is off by {finest['objective_error']:.0e}. "
            f"The exact-arc solve has {exact['unknowns']:,}{theirs}."
        )
        if order > 0:
            told.append(f"Over these meshes that error falls about as spacing^{order:.1f}.")
        return told

    def _overview(self, against: str) -> dict[str, pd.DataFrame]:
        meshes = self.convergence.drop(columns="objective")
        if meshes["status"].isin(["solved", "optimal"]).all():
            meshes = meshes.drop(columns="status")
        meshes[list(ERRORS)] = meshes[list(ERRORS)].map(_rounded)
        meshes = meshes.rename(columns=lambda name: name.removesuffix("_error").replace("_", " "))
        tables = {f"Relative error by mesh, against the {against}": meshes}
        if self._theory:
            errors = [
                (name.replace("_", " "), _rounded(e)) for name, e in self._theory.errors.items()
            ]
            largest = pd.DataFrame(errors, columns=["quantity", "largest relative error"])
            return {"The exact-arc solve against the analytic path": largest, **tables}
        return tables


def compare(
    scenario: str | Path | Mapping[str, Any] | Scenario,
    *,
    meshes: Iterable[int] | str | None = None,
    step: float | None = None,
) -> Comparison:
    """Measure the optimal path, and uniform meshes with those numbers of intervals, against theory.

    Where there is no analytic path the meshes are measured against the optimal path. Raises what
    `ocp.solve` raises.
    """
    loaded, sizes = load(scenario), _sizes(MESHES if meshes is None else meshes)
    return Comparison(checked_optimum(loaded, step, "compare"), sizes)


def _sizes(meshes: Iterable[int] | str) -> list[int]:
    place = Place(key="--meshes")
    given = (
        parse_values(meshes, place)
        if isinstance(meshes, str)
        else np.ravel([*meshes] if isinstance(meshes, Iterable) else meshes).tolist()
    )
    if not 1 <= len(given) <= MOST_MESHES:
        raise InputError(f"There are {len(given)} meshes.", f"Give 1 to {MOST_MESHES}.", place)
    for size in given:
        if size not in range(1, MOST_INTERVALS + 1):
            fix = f"Give whole numbers from 1 to {MOST_INTERVALS:,}."
            raise InputError(f"A mesh cannot have {size!r} intervals.", fix, place)
    return sorted(set(map(int, given)))


def _rounded(error: float) -> float:
    return float(f"{error:.1e}")


def _matched(rows: Rows, numeric: Tabulator, theory: Analytic | None) -> Rows:
    """The rows, with each numeric switch moved to the analytic switch that it stands for."""
    if theory is None or math.isinf(theory.errors["switches"]):
        return rows
    times = rows.times.copy()
    for ours, theirs in zip(numeric.solution.arcs["effort"], theory.arcs["effort"], strict=True):
        times[rows.times == ours.start] = theirs.start
    return Rows(times, rows.left, rows.labels)
