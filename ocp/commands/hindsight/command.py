"""`ocp.hindsight`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import pandas as pd

from ocp.commands.hindsight.figures import draw_hindsight
from ocp.core.errors import NoAnswer
from ocp.core.words import number
from ocp.files.scenarios import Source, load
from ocp.files.tables.columns import naming
from ocp.files.tables.join import Time
from ocp.files.tables.sources import Data, read_history, record
from ocp.report.result import Report, Result, unanswered
from ocp.solver import Solution
from ocp.studies.hindsight import Past, best_path, by_period, replay


@dataclass(frozen=True)
class Outcome:
    """A path's present value at the first period's start, and its final stock."""

    objective: float
    final: dict[str, float]


class Hindsight(Result):
    """`observed` and `optimal` each have an `objective`, and `forgone` is their difference."""

    status = "optimal"

    def __init__(self, past: Past, optimum: Solution, given: dict[str, Any]) -> None:
        self._past, self._optimum, self._given = past, optimum, given
        self.observed = _observed(past)
        self.optimal = Outcome(optimum.objective, dict(optimum.final))
        self.forgone = optimum.objective - past.replay.objective
        self.warnings = past.warnings

    @cached_property
    def table(self) -> pd.DataFrame:
        """hindsight.csv: a row for each period."""
        past, times = self._past, self._past.history.times
        table = _advice(past).assign(**by_period(past, self._optimum))
        table["forgone"] = table["optimal_value"] - table["observed_value"]
        table["replayed_biomass"] = past.replay.path.of("x")(times)
        table["optimal_biomass"] = self._optimum.at(times).states["biomass"]
        return table

    def _report(self) -> Report:
        past, scenario = self._past, self._past.scenario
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
        return Report(
            "hindsight",
            scenario.name,
            scenario.stem,
            self.status,
            findings,
            self._conclusion(),
            overview={"By period": overview},
            tables={"hindsight": self.table},
            figures={"hindsight": partial(draw_hindsight, past, self._optimum, self.table)},
            checks=self._optimum.checks,
            input=self._given,
            sources=(*scenario.sources, *past.history.sources),
        )

    def _conclusion(self) -> list[str]:
        history, advice = self._past.history, self._past.advice
        ignored = [f"Ignored columns: {', '.join(history.ignored)}."] if history.ignored else []
        return [
            f"From {history.labels[0]} to {history.labels[-1]} the observed effort had a present "
            f"value of {number(self.observed.objective)}. The best path between the same two "
            f"stocks had {number(self.optimal.objective)}, so {number(self.forgone)} was forgone.",
            f"The stock was below the singular stock, where fishing should stop, in "
            f"{advice.count('close')} of {len(advice)} periods.",
            *ignored,
            *(f"Warning: {warning}" for warning in self.warnings),
        ]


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

    The data give the horizon and the stocks, and `t` is the calendar year. `data` and the options
    are as for `ocp.fit`. Raises `InputError` for bad input, and `Infeasible` or `Failed` if there
    is no checked optimum.
    """
    loaded = load(scenario)
    history = read_history(data, naming(time, catch, effort, index), first, last, decimal)
    given = {"scenario": loaded.input, "files": history.files, "data": record(history)}
    known: dict[str, Any] = {}
    try:
        past = replay(loaded, history)
        known["tables"] = {"hindsight": _advice(past)}
        known["findings"] = {"observed": _observed(past), "warnings": past.warnings}
        known["conclusion"] = [f"Warning: {warning}" for warning in past.warnings]
        return Hindsight(past, best_path(past), given)
    except NoAnswer as error:
        sources = (*loaded.sources, *history.sources)
        name, stem = loaded.name, loaded.stem
        raise unanswered(error, "hindsight", name, stem, given, sources, **known) from None


def _observed(past: Past) -> Outcome:
    return Outcome(past.replay.objective, dict(past.replay.final))


def _advice(past: Past) -> pd.DataFrame:
    """The columns that need no optimum."""
    return pd.DataFrame(
        {
            "time": past.history.times,
            "biomass": past.biomass,
            "singular_biomass": past.singular,
            "advice": past.advice,
            "effort": past.effort,
        }
    )
