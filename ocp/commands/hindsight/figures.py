"""The figure of hindsight: stock, effort, and the present value forgone."""

from typing import Any

import numpy as np
import pandas as pd

from ocp.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    Figure,
    label,
    legend,
    new_figure,
    year_axis,
)
from ocp.solver import Solution
from ocp.studies.hindsight import Past


def draw_hindsight(past: Past, optimum: Solution, table: pd.DataFrame) -> Figure:
    figure, (stock, effort, value) = new_figure(3, title=past.scenario.name, sharex=True)
    edges, units = past.history.edges, past.scenario.units
    _draw_stock(stock, past, optimum)
    stock.set(ylabel=label("Biomass", units.get("biomass")), ylim=(0, None))
    for column, colour in (("effort", RED), ("optimal_effort", BLUE)):
        effort.stairs(table[column], edges, baseline=None, color=colour, linewidth=1.6)
    effort.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    effort.set_ylabel(label("Effort in the period", units.get("effort")))
    for column, colour in (("observed_value", RED), ("optimal_value", BLUE)):
        value.plot(edges, np.append(0, np.cumsum(table[column])), color=colour)
    value.set_ylabel(label("Present value so far", units.get("money")))
    year_axis(value)
    return legend(figure)


def _draw_stock(axes: Any, past: Past, optimum: Solution) -> None:
    history, edges = past.history, past.history.edges
    times = np.union1d(np.linspace(edges[0], edges[-1], 600), optimum.switches)
    axes.plot(times, past.replay.path.of("x")(times), color=RED, label="Observed effort, replayed")
    axes.plot(times, optimum.at(times).states["biomass"], color=BLUE, label="Optimum")
    axes.stairs(
        past.singular, edges, baseline=None, color=GREEN, ls="--", zorder=3, label="Singular stock"
    )
    axes.plot(history.times, past.biomass, "o", color=INK, markersize=3.5, label="CPUE ÷ q")
    if any(closed := [advice == "close" for advice in past.advice]):
        shade = {"color": GREY, "alpha": 0.15, "linewidth": 0, "label": "Advice: close"}
        axes.stairs(
            np.array(closed, float), edges, fill=True, transform=axes.get_xaxis_transform(), **shade
        )
