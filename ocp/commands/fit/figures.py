"""The figures of a fit."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ocp.core.expression import Array, evaluate
from ocp.core.growth import LAWS
from ocp.files.tables.history import History
from ocp.fitting.estimate import Estimate
from ocp.fitting.problem import Problem
from ocp.fitting.retrospective import Peel
from ocp.report.kobe import draw_kobe
from ocp.report.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    RED,
    Figure,
    label,
    new_figure,
    safe,
    year_axis,
)

MOST_PANELS = 12
DOTS: dict[str, Any] = {"marker": "o", "markersize": 3.5, "linestyle": "none"}


def fit(found: Estimate) -> Figure:
    figure, panels = _panels(found.problem, "Observed and fitted")
    times, series = found.problem.history.times, found.series
    for axes, observed, predicted in zip(panels, series.observed, series.predicted, strict=False):
        axes.plot(times, observed, color=INK, label="Observed", **DOTS)
        axes.plot(times, predicted, color=BLUE, label="Fitted")
        if np.nanmin(observed) >= 0:
            axes.set_ylim(bottom=0)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def residuals(found: Estimate) -> Figure:
    problem = found.problem
    figure, panels = _panels(problem, f"Residuals: observed − fitted {problem.estimator.quantity}")
    for axes, values in zip(panels, found.series.residuals, strict=False):
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.vlines(problem.history.times, 0, values, color=BLUE, linewidth=1)
        axes.plot(problem.history.times, values, color=BLUE, **DOTS)
        axes.set_ylabel("Residual")
    return figure


def stock(found: Estimate) -> Figure:
    figure, (upper, lower) = new_figure(2, title="Stock and catch", sharex=True)
    history, edges = found.problem.history, found.series.edges
    if edges is None:
        upper.plot(history.times + history.period / 2, found.series.stock, ".-", label="CPUE ÷ q")
    else:
        upper.plot(history.edges, np.maximum(edges, 0), color=BLUE, label="Fitted stock")
    upper.axhline(found.parameters["K"], color=GREY, linestyle=":", label="K")
    upper.axhline(found.msy.biomass, color=RED, linestyle="--", label="At MSY")
    upper.set(ylabel="Biomass", ylim=(0, None))
    _draw_catch(lower, found.problem)
    lower.axhline(found.msy.catch, color=RED, linestyle="--")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def production(found: Estimate) -> Figure:
    figure, axes = new_figure(title="Production curve")
    history, x = found.problem.history, np.linspace(1e-6, 1, 400) * found.parameters["K"]
    growth = evaluate(LAWS[found.problem.law].growth, {**found.model, "x": x})
    axes.plot(x, growth, color=BLUE, label="Surplus production")
    taken = _by_year(history, found.series.stock, history.catch / history.period)
    axes.plot(*taken, ".-", color=GREY, linewidth=0.6, label="Catch taken")
    axes.plot(found.msy.biomass, found.msy.catch, "D", color=RED, label="MSY")
    axes.set(xlabel="Biomass", ylabel="Per year", xlim=(0, None), ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def kobe(found: Estimate) -> Figure:
    history = found.problem.history
    first, last = map(math.floor, history.times[[0, -1]])
    title = f"Kobe plot, from {first} (open circle) to {last} (filled)"
    figure, axes = new_figure(title=title, height=5.2)
    style = {"color": INK, "linewidth": 0.9, "marker": ".", "markersize": 4}
    stocks, mortalities = _by_year(history, *found.relative_to_msy())
    draw_kobe(axes, [(stocks, mortalities, style)])
    return figure


def retrospective(found: Estimate, peels: list[Peel]) -> Figure:
    figure, axes = new_figure(title="The stock, refitted without the last years")
    times = found.problem.history.times
    axes.plot(times, found.series.stock, color=INK, linewidth=2.2, label="All data")
    for i, peel in enumerate(peels):
        if peel.stock is not None:
            name = f"To {peel.last}" if i < 6 else None
            style = {"color": COLOURS[i % 6], "marker": "o", "markevery": [-1], "linewidth": 1}
            axes.plot(times[: len(peel.stock)], peel.stock, label=name, **style)
    year_axis(axes)
    axes.set(ylabel="Biomass", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def data(problem: Problem) -> Figure:
    """What there is to look at when no model could be fitted."""
    figure, (upper, lower) = new_figure(2, title="The data", sharex=True)
    for name, index in list(problem.abundance.items())[: len(COLOURS)]:
        relative = index / np.nanmean(index)
        upper.plot(problem.history.times, relative, ".-", linewidth=1, label=safe(name))
    upper.set(ylabel="Index ÷ its mean", ylim=(0, None))
    _draw_catch(lower, problem)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def _by_year(history: History, *series: Array) -> list[Array]:
    """Yearly means, since the seasons' loops would hide the trend."""
    years = np.floor(history.times)
    return [pd.Series(values).groupby(years).mean().to_numpy() for values in series]


def _draw_catch(axes: Any, problem: Problem) -> None:
    history = problem.history
    axes.stairs(history.catch / history.period, history.edges, fill=True, color=GREY, alpha=0.5)
    axes.set_ylabel("Catch per year")
    year_axis(axes)


def _panels(problem: Problem, title: str) -> tuple[Figure, list[Any]]:
    """A panel for each index."""
    names = list(problem.abundance)[:MOST_PANELS]
    if len(names) < len(problem.abundance):
        title += f" (the first {MOST_PANELS} indices)"
    columns = 1 if len(names) < 3 else 2
    rows = math.ceil(len(names) / columns)
    height = None if rows < 3 else 0.8 + 1.7 * rows
    figure, grid = new_figure(rows, columns, title=title, height=height, squeeze=False, sharex=True)
    panels, quantity = list(grid.flat), problem.estimator.quantity.removeprefix("log ")
    for spare in panels[len(names) :]:
        spare.remove()
    for axes, name in zip(panels, names, strict=False):
        axes.set_ylabel(label(quantity[0].upper() + quantity[1:]))
        axes.set_title(safe(name[:40]) if len(names) > 1 else "")
    for axes in panels[: len(names)][-columns:]:
        year_axis(axes)
        axes.tick_params(labelbottom=True)
    return figure, panels[: len(names)]
