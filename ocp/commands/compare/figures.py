"""The figures of `ocp compare`."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ocp.commands.solve.figures import time_label
from ocp.fishery.paths import Tabulator
from ocp.report import style
from ocp.studies.convergence import ERRORS, EXACT, UNIFORM

ROUNDING = 1e-16  # a smaller error is drawn here, since a logarithmic axis has no zero
TITLES = ("Objective", "States, largest", "Controls, mean", "Shadow prices, largest")
MOST_LINES = 8


def draw_convergence(table: pd.DataFrame, name: str, against: str) -> style.Figure:
    figure, grid = style.new_figure(2, 2, title=f"{name}: error by mesh", sharex=True, sharey=True)
    looks: dict[str, dict[str, Any]] = {
        UNIFORM: {"color": style.RED, "marker": "o"},
        EXACT: {"color": style.BLUE, "marker": "D", "ls": "none", "ms": 6},
    }
    for axes, column, title in zip(grid.flat, ERRORS, TITLES, strict=True):
        _logarithmic(axes)
        axes.set(xscale="log", title=title)
        for method, look in looks.items():
            rows = table[(table["method"] == method) & table[column].notna()]
            if not rows.empty:
                errors = rows[column].clip(lower=ROUNDING)
                axes.plot(rows["unknowns"].to_numpy(float), errors, label=method, **look)
    _round_ticks(grid[0, 0].xaxis)
    for axes in grid[1]:
        axes.set_xlabel("Unknowns")
    figure.supylabel(f"Relative error against the {against}")
    return style.legend(figure, grid[0, 0], 2)


def draw_errors(numeric: Tabulator, table: pd.DataFrame) -> style.Figure:
    """`table` has time and then, for each quantity: its value, the yardstick's and the error."""
    analytic = table.columns[2].endswith("_analytic")
    subject = "numeric against analytic" if analytic else "finest mesh against exact arcs"
    figure, axes = style.new_figure(title=f"{numeric.scenario.name}: {subject}")
    _logarithmic(axes)
    shares = {}
    for exact, error in zip(table.columns[2::3], table.columns[3::3], strict=True):
        shares[error.removesuffix("_error")] = table[error].abs() / (table[exact].abs().max() or 1)
    worst = sorted(shares, key=lambda name: -shares[name].max())[:MOST_LINES]
    for name in filter(worst.__contains__, shares):
        label = style.safe(re.sub("^shadow_price_?", "shadow price ", name))
        axes.plot(table["time"], np.maximum(shares[name], ROUNDING), lw=1, label=label)
    axes.set_ylim(top=max(axes.get_ylim()[1], 1e6 * ROUNDING))  # so that rounding looks small
    axes.set(xlabel=time_label(numeric), ylabel="Error, as a share of the largest value")
    shown = f"the {MOST_LINES} largest of {len(shares)}" if len(shares) > MOST_LINES else None
    return style.legend(figure, axes, min(len(worst), 5 if analytic else 4), title=shown)


def _logarithmic(axes: Any) -> None:
    axes.set_yscale("log")
    axes.grid(axis="y")


def _round_ticks(axis: Any) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_minor_formatter(NullFormatter())
    style.plain_ticks(axis)
