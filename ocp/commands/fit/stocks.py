"""`--stock all`: a fit of each stock of a long table, and a row that says how it went."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from ocp.commands.fit.result import Fit
from ocp.core.errors import InputError, NoAnswer
from ocp.files.tables.index import listed
from ocp.fitting.cautions import WIDE_MSY, data_cautions
from ocp.fitting.checklist import RATIOS
from ocp.fitting.problem import Problem
from ocp.report.contents import Report
from ocp.report.kobe import draw_kobe
from ocp.report.progress import progress
from ocp.report.result import Result
from ocp.report.style import INK, Figure, new_figure, safe
from ocp.studies.sweep.workers import Workers

MAX_STOCKS = 2_000
MOST_NAMED = 40  # in the figure

Row = dict[str, Any]


class Assessments(Result):
    """A fit of each stock. `table` is stocks.csv, and `counts` has the stocks of each status."""

    status = "assessed"

    def __init__(self, rows: list[Row], blank: Report) -> None:
        first, last = ["stock", "status"], ["msy", *RATIOS]
        last += [f"{name}_{end}" for name in last for end in ("lower", "upper")]
        last += ["approximation", "reason", "warnings"]
        names = dict.fromkeys(key for row in rows for key in row if key not in first + last)
        self.table = pd.DataFrame(rows, columns=[*first, *names, *last])
        self.counts, self._blank = dict(Counter(self.table["status"])), blank

    def _report(self) -> Report:
        table, fitted = self.table, self.table[self.table["status"] == Fit.status]
        low, high = (fitted["B_over_Bmsy"] < 1).sum(), (fitted["F_over_Fmsy"] > 1).sum()
        conclusion = [
            f"{len(fitted)} of {len(table)} stocks were fitted. Of those, {low} are below Bmsy and "
            f"{high} are fished above Fmsy.",
            *_vague(fitted),
            "stocks.csv has each one's intervals and warnings. For its figures and its model, "
            "fit it with --stock NAME.",
            *(
                f"{r.stock} is {r.status}. {r.reason}"
                for r in table.drop(fitted.index).itertuples()
            ),
        ]
        return replace(
            self._blank,
            findings={"stocks": len(table), "counts": self.counts},
            conclusion=conclusion,
            overview={"Stocks": table[["stock", "status", "msy", *RATIOS]]},
            tables={"stocks": table},
            figures={"kobe": partial(_kobe, fitted)} if len(fitted) else {},
        )


@dataclass(frozen=True)
class _Work:
    """What `Workers` runs. Each chunk is a problem, and its one batch is its row."""

    fit: Callable[[Problem], Fit]

    def batches(self, problem: Problem) -> Iterator[Row]:
        row: Row = {"stock": problem.history.stock} | dict.fromkeys(problem.names, np.nan)
        try:
            yield row | _estimates(self.fit(problem), problem)
        except (NoAnswer, InputError) as error:
            yield row | _refusal(error) | {"warnings": _told(data_cautions(problem), problem)}


def assess_all(
    names: list[str],
    pose: Callable[[str], Problem],
    fit: Callable[[Problem], Fit],
    workers: Workers,
) -> list[Row]:
    """A row for each stock. Input is refused only if it is bad for every one of them."""
    if len(names) > MAX_STOCKS:
        cause = f"There are {len(names):,} stocks, and the limit is {MAX_STOCKS:,}."
        raise InputError(cause, "Split the table.")
    rows, problems, errors = dict[str, Row](), [], []
    for name in names:
        try:
            problems.append(pose(name))
        except InputError as error:
            rows[name] = {"stock": name} | _refusal(error)
            errors.append(error)
    if not problems:
        raise errors[0]
    with progress("Fitting stocks", len(problems)) as advance:

        def keep(row: Any) -> None:
            rows[row["stock"]] = row
            advance(1)

        workers.run(cast(Any, _Work(fit)), cast(Any, problems), keep)
    return [rows[name] for name in names]


def _vague(fitted: pd.DataFrame) -> Iterator[str]:
    """Stocks that count as fitted, though the interval of MSY is vast or open."""
    low, high = (fitted[f"msy_{end}"].astype(float) for end in ("lower", "upper"))
    if names := [*fitted["stock"][(high > WIDE_MSY * low) | (low.isna() != high.isna())]]:
        yield (
            f"Warning: The data do not bound MSY within a factor of {WIDE_MSY:g} for "
            f"{listed(names)}."
        )


def _estimates(fit: Fit, problem: Problem) -> Row:
    row = {"status": fit.status, **fit.parameters, "msy": fit.msy.catch}
    row |= {name: fit.current[name] for name in RATIOS}
    for name in ("msy", *RATIOS):
        ends = {**fit.intervals, **fit.current_intervals}.get(name, (None, None))
        row |= {f"{name}_lower": ends[0], f"{name}_upper": ends[1]}
    return row | {"approximation": fit.approximation, "warnings": _told(fit.warnings, problem)}


def _told(warnings: list[str], problem: Problem) -> str:
    ignored = ", ".join(problem.history.ignored)
    return " ".join([*warnings, *([f"Ignored columns: {ignored}."] if ignored else [])])


def _refusal(error: NoAnswer | InputError) -> Row:
    return {
        "status": error.status if isinstance(error, NoAnswer) else "invalid",
        "reason": str(error),
    }


def _kobe(fitted: pd.DataFrame) -> Figure:
    figure, axes = new_figure(title="Where each stock stands, with 95% intervals", height=5.6)
    across, up = (fitted[name] for name in RATIOS)
    draw_kobe(axes, [([x], [y], {"color": INK}) for x, y in zip(across, up, strict=True)])
    bars = {"color": INK, "alpha": 0.2, "linewidth": 0.8}
    axes.hlines(up, fitted["B_over_Bmsy_lower"], fitted["B_over_Bmsy_upper"], **bars)
    axes.vlines(across, fitted["F_over_Fmsy_lower"], fitted["F_over_Fmsy_upper"], **bars)
    for name, x, y in zip(fitted["stock"], across, up, strict=True):
        if len(fitted) <= MOST_NAMED:
            axes.annotate(safe(name[:20]), (x, y), (3, 3), textcoords="offset points", fontsize=6.5)
    return figure
