"""`ocp solve`: the optimal path, beside the analytic one where it exists."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ocp.commands.solve.agreement import Analytic, NoAnalytic, beside_theory
from ocp.commands.solve.figures import draw_path
from ocp.commands.solve.paths import Rows, Tabulator, require_step, tabulate
from ocp.commands.solve.sentences import Narrative
from ocp.core.errors import Failed, NoAnswer
from ocp.core.outcome import Arc, Check
from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.files.scenarios import Source, load
from ocp.fishery.optimum import optimize
from ocp.report.result import Report, Result, unanswered
from ocp.solver import Solution


class Optimum(Result):
    """An optimal path that has passed its checks.

    `arcs` is by control and `final` by state. `analytic` has the analytic `objective`, `arcs` and
    `final` and this path's `errors` against them, or else only the reason, `unavailable`.
    """

    def __init__(self, scenario: Scenario, solution: Solution, step: float | None) -> None:
        self._numeric, self._step = Tabulator(scenario, solution), step
        self.objective: float = solution.objective
        self.arcs: Mapping[str, tuple[Arc, ...]] = solution.arcs
        self.final: Mapping[str, float] = solution.final
        self.analytic: Analytic | NoAnalytic = beside_theory(self._numeric)
        against_theory = [self.analytic.shortfall] if isinstance(self.analytic, Analytic) else []
        self.checks: tuple[Check, ...] = (*solution.checks, *against_theory)

    def path(self, times: ArrayLike | None = None) -> pd.DataFrame:
        """The columns of path.csv at `times`, or at its own rows. A switch gives the new value."""
        return tabulate(self._numeric.columns, self._rows(times))

    def conditions(self, times: ArrayLike | None = None) -> pd.DataFrame:
        """The switching function ∂H/∂u of each control, and the Hamiltonian H, in current value."""
        return tabulate(self._numeric.conditions, self._rows(times))

    def _rows(self, times: ArrayLike | None) -> Rows:
        return self._numeric.grid(self._step) if times is None else self._numeric.at(times)

    def _report(self) -> Report:
        scenario, narrative = self._numeric.scenario, Narrative(self._numeric)
        told, verdict = narrative.sentences(), self.analytic.sentence()
        alarming = isinstance(self.analytic, Analytic) and not self.analytic.agrees
        return Report(
            "solve",
            scenario.name,
            scenario.stem,
            self.status,
            findings={**self._findings(), "analytic": self.analytic.findings()},
            conclusion=[verdict, *told] if alarming else [*told, verdict],
            overview={"Arcs": narrative.table()},
            tables={"path": self.path()},
            figures={"path": partial(draw_path, self._numeric, self.analytic, scenario.name)},
            checks=self.checks,
            input=scenario.input,
            sources=scenario.sources,
        )

    def _findings(self) -> dict[str, Any]:
        solution = self._numeric.solution
        return {
            "objective": self.objective,
            "arcs": self.arcs,
            "final": self.final,
            "approximate_arcs": solution.approximate,
            "other_optima": [{"objective": r.objective, "arcs": r.arcs} for r in solution.rivals],
            "step": self._step,
        }

    def _as_attempt(self) -> dict[str, Any]:
        """The fields of a report that gives this path under other names than an optimum's."""
        title = f"NOT OPTIMAL: the best path found for {self._numeric.scenario.name}"
        told = [
            f"The best path found is not shown to be optimal, and may break the scenario's "
            f"conditions. Its objective is {number(self.objective, 7)}."
        ]
        if isinstance(self.analytic, Analytic):
            told.append(f"The analytic path gives {number(self.analytic.objective, 7)}.")
        return {
            "findings": {"best_found": self._findings(), "analytic": self.analytic.findings()},
            "conclusion": told,
            "overview": {
                "Arcs of the best path found (not optimal)": Narrative(self._numeric).table()
            },
            "tables": {"not-optimal": self.path()},
            "figures": {"not-optimal": partial(draw_path, self._numeric, self.analytic, title)},
            "checks": self.checks,
        }


def solve(scenario: Source, *, step: float | None = None) -> Optimum:
    """The optimal path of a scenario: a bundled name, a path, a dict or what `ocp.load` returns.

    `step` is the time between the rows of `path()` and path.csv. Raises `InputError`, `Infeasible`
    or `Failed`; the last two have a `result` that can be shown and saved.
    """
    return checked_optimum(load(scenario), step, "solve")


def checked_optimum(scenario: Scenario, step: float | None, command: str) -> Optimum:
    require_step(step, scenario)
    about = (command, scenario.name, scenario.stem, scenario.input, scenario.sources)
    try:
        optimum = Optimum(scenario, optimize(scenario), step)
    except NoAnswer as error:
        found = isinstance(error, Failed) and error.best is not None
        attempt = Optimum(scenario, error.best, step)._as_attempt() if found else {}
        raise unanswered(error, *about, **attempt) from None
    if isinstance(optimum.analytic, Analytic) and not optimum.analytic.shortfall.passed:
        reason = (
            "The numeric path DISAGREES with the verified analytic path, which is worth more. "
            "Use the analytic arcs in summary.json, and please report this scenario as a fault."
        )
        raise unanswered(Failed(reason, optimum._numeric.solution), *about, **optimum._as_attempt())
    return optimum
