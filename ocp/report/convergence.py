"""The errors of uniform meshes, and of the exact-arc solve, against the best path known."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ocp.core.errors import NoAnswer
from ocp.core.expression import Array
from ocp.fishery.optimum import on_uniform_mesh
from ocp.report.paths import Columns, Side, Tabulator

UNIFORM, EXACT = "uniform mesh", "exact arcs"
ERRORS = ("objective_error", "state_error", "control_error", "shadow_price_error")
SAMPLES = 4001  # a prime, so that they fall evenly within the intervals of any mesh


@dataclass(frozen=True)
class Yardstick:
    """The analytic path or, failing that, the exact-arc solve `numeric` itself."""

    numeric: Tabulator
    objective: float
    columns: Callable[[Array, Side], Columns]

    def measure(self, path: Tabulator) -> dict[str, float]:
        """Relative errors: the largest for states and shadow prices, and the mean for controls.

        A control's largest error says nothing, as it is a whole jump beside any misplaced switch.
        """
        solution, found = path.solution, path.columns(self._times(path))
        gaps = {
            name: np.abs(found[name] - exact) / _size(exact) for name, exact in self._exact.items()
        }
        prices = [name for name in gaps if name.startswith("shadow_price")]
        errors = (
            abs(solution.objective - self.objective) / (abs(self.objective) or 1.0),
            max(gaps[name].max() for name in solution.final),
            max(gaps[control.name].mean() for control in path.scenario.controls),
            max(gaps[name].max() for name in prices),
        )
        sizes = {"unknowns": solution.unknowns, "objective": solution.objective}
        return sizes | dict(zip(ERRORS, map(float, errors), strict=True))

    @cached_property
    def _exact(self) -> Columns:
        return self.columns(self._times(self.numeric), "right")

    def _times(self, path: Tabulator) -> Array:
        """With a free final time, each path is taken over its own horizon."""
        start = path.solution.start
        end = path.end if math.isfinite(self.numeric.solution.end) else self.numeric.end
        return np.minimum(
            start + (end - start) * (np.arange(SAMPLES) + 0.5) / SAMPLES, path.solution.end
        )


def solve_meshes(
    yardstick: Yardstick, meshes: Sequence[int]
) -> tuple[pd.DataFrame, Tabulator | None]:
    """A row for each mesh, solved or not, and the finest path that was."""
    scenario, finest = yardstick.numeric.scenario, None
    rows: list[dict[str, Any]] = []
    for intervals in meshes:
        row = {"method": UNIFORM, "intervals": intervals}
        try:
            finest = Tabulator(scenario, on_uniform_mesh(scenario, intervals))
        except NoAnswer as error:
            rows.append({**row, "status": error.status})
        else:
            rows.append({**row, "status": "solved", **yardstick.measure(finest)})
    rows.append({"method": EXACT, "status": "optimal", **yardstick.measure(yardstick.numeric)})
    columns = ["method", "intervals", "status", "unknowns", "objective", *ERRORS]
    table = pd.DataFrame(rows, columns=columns).astype({"intervals": "Int64", "unknowns": "Int64"})
    return table, finest


def observed_order(table: pd.DataFrame) -> float:
    """The p that best fits objective error ∝ intervals^−p, or nan if too few errors are real."""
    uniform = table[(table["method"] == UNIFORM) & (table["objective_error"] > 1e-12)]
    if len(uniform) < 3:
        return math.nan
    x, y = (np.log(uniform[name].to_numpy(float)) for name in ("intervals", "objective_error"))
    return float(-np.polyfit(x, y, 1)[0])


def _size(values: Array) -> float:
    return float(np.abs(values).max()) or 1.0
