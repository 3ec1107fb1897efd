"""`ocp.hindsight`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd

from ocp.commands.hindsight.figures import draw_hindsight
from ocp.commands.hindsight.sentences import conclusion, out_of_reach, warnings
from ocp.core.errors import Infeasible
from ocp.files.scenarios import Source, load
from ocp.files.tables.calendar import Time
from ocp.files.tables.columns import naming
from ocp.files.tables.sources import Data, read_history, record
from ocp.fishery.optimum import optimize
from ocp.report.contents import Report
from ocp.report.result import Result, answering
from ocp.solver import Solution
from ocp.studies.hindsight import Past, by_period, replay


@dataclass(frozen=True)
class Outcome:
    """A path's present value at the first period's start, and its final stock."""

    objective: float
    final: dict[str, float]


class Hindsight(Result):
    """`observed` and `optimal` each have an `objective`, and `forgone` is their difference."""

    def __init__(self, past: Past, optimum: Solution, replayed: Report) -> None:
        self._past, self._optimum, self._replayed = past, optimum, replayed
        self.observed: Outcome = replayed.findings["observed"]
        self.optimal = Outcome(optimum.objective, dict(optimum.final))
        self.forgone = optimum.objective - past.replay.objective
        self.warnings: list[str] = replayed.findings["warnings"]

    @cached_property
    def table(self) -> pd.DataFrame:
        """hindsight.csv: a row for each period."""
        past, times = self._past, self._past.history.times
        table = past.table().assign(**by_period(past, self._optimum))
        table["forgone"] = table["optimal_value"] - table["observed_value"]
        table["replayed_biomass"] = past.replay.path.of("x")(times)
        table["optimal_biomass"] = self._optimum.at(times).states["biomass"]
        return table

    def _report(self) -> Report:
        past = self._past
        findings = {
            "observed": self.observed,
            "optimal": {**vars(self.optimal), "arcs": self._optimum.arcs},
            "forgone": self.forgone,
            "warnings": self.warnings,
            "ignored_columns": past.history.ignored,
        }
        shown = ["biomass", "singular_biomass", "advice", "effort", "optimal_effort"]
        overview = self.table[shown].rename(columns=lambda name: name.replace("_", " "))
        overview.insert(0, "period", past.history.labels)
        return replace(
            self._replayed,
            findings=findings,
            conclusion=[*conclusion(past, self.optimal.objective), *self._replayed.conclusion],
            overview={"By period": overview},
            tables={"hindsight": self.table},
            figures={"hindsight": partial(draw_hindsight, past, self._optimum, self.table)},
            checks=self._optimum.checks,
        )


def hindsight(
    scenario: Source,
    data: Data,
    *,
    first: Time = None,
    last: Time = None,
    time: str | None = None,
    catch: str | None = None,
    effort: str | None = None,
    index: str | Sequence[str] | None = None,
    decimal: str | None = None,
) -> Hindsight:
    """Set a fishery's past beside the optimum between the same two stocks.

    Args:
        scenario: A bundled name, a path, a dict, or what `ocp.load` returns.
        data: A table of catch with effort or abundance indices: a bundled name, a path or a
            DataFrame. The tables of a list are joined on time.
        first: The first period to use, as in 1984 or "1983Q3". The command calls it --from.
        last: The last period to use, which is included. The command calls it --to.
        time: The column of times, if its name is not recognised.
        catch: The column of catches, likewise.
        effort: The column of efforts, likewise.
        index: The column of an abundance index, or a list of them.
        decimal: "point" or "comma", where a file's numbers could be read either way.

    The data give the horizon and the stocks, and `t` is the calendar year. Raises `InputError` for
    bad input, and `Infeasible` or `Failed` if there is no checked optimum.
    """
    loaded = load(scenario)
    history = read_history(data, naming(time, catch, effort, index), first, last, decimal)
    report = Report.on("hindsight", loaded, files=history.files, data=record(history))
    report = replace(report, sources=(*loaded.sources, *history.sources))
    with answering(report):
        past = replay(loaded, history)
    with answering(report := _replayed(past, report)):
        try:
            return Hindsight(past, optimize(past.scenario), report)
        except Infeasible as error:
            raise Infeasible(out_of_reach(past), error.best) from None


def _replayed(past: Past, blank: Report) -> Report:
    """What can be said without an optimum."""
    observed, told = Outcome(past.replay.objective, dict(past.replay.final)), list(warnings(past))
    return replace(
        blank,
        findings={"observed": observed, "warnings": told},
        conclusion=[f"Warning: {warning}" for warning in told],
        tables={"hindsight": past.table()},
    )
