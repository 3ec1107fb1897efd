"""The figures of a fit that show the stock and its status."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ocp.core.expression import Array, evaluate
from ocp.core.growth import LAWS
from ocp.files.tables.history import History
from ocp.fitting.findings import STATUS, Estimate, Track
from ocp.fitting.problem import Problem
from ocp.fitting.retrospective import Peel
from ocp.report.kobe import confidence_region, draw_kobe
from ocp.report.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    RED,
    Figure,
    legend,
    new_figure,
    safe,
    year_axis,
)

HEADROOM = 2.5  # a band is cut off at this many times the highest estimate


def stock(found: Estimate) -> Figure:
    title = "Stock, fishing mortality and catch, with 95% intervals"
    figure, grid = new_figure(3, 2, title=title, sharex=True, height=7.2)
    msy, names = found.msy, ("Biomass", "Fishing mortality, F", "B / Bmsy", "F / Fmsy")
    levels = (msy.biomass, msy.catch / msy.biomass, 1, 1)
    for axes, name, heading, level in zip(grid.flat, STATUS, names, levels, strict=False):
        _draw_track(axes, found.tracks[name], level)
        axes.set_ylabel(heading)
    _draw_catch(grid[2, 0], found.problem)
    grid[2, 0].axhline(msy.catch, color=RED, linestyle="--", linewidth=1.2)
    grid[2, 1].remove()
    year_axis(grid[1, 1])
    grid[1, 1].tick_params(labelbottom=True)
    return legend(figure, grid[0, 0])


def production(found: Estimate) -> Figure:
    figure, axes = new_figure(title="Production curve")
    history, x = found.problem.history, np.linspace(1e-6, 1, 400) * found.parameters["K"]
    growth = evaluate(LAWS[found.problem.law].growth, {**found.model, "x": x})
    axes.plot(x, growth, color=BLUE, label="Surplus production")
    taken = _by_year(history, found.stock, history.catch / history.period)
    axes.plot(*taken, ".-", color=GREY, linewidth=0.6, label="Catch taken")
    axes.plot(found.msy.biomass, found.msy.catch, "D", color=RED, label="MSY")
    axes.set(xlabel="Biomass", ylabel="Per year", xlim=(0, None), ylim=(0, None))
    return legend(figure)


def kobe(found: Estimate) -> Figure:
    history, ratios = found.problem.history, ("B_over_Bmsy", "F_over_Fmsy")
    first, last = map(math.floor, history.times[[0, -1]])
    title = f"Kobe plot, from {first} (open circle) to {last} (filled)"
    figure, axes = new_figure(title=title, height=5.2)
    style = {
        "color": INK,
        "linewidth": 0.9,
        "marker": ".",
        "markersize": 4,
        "label": "Yearly means",
    }
    stocks, mortalities = _by_year(history, *found.relative_to_msy())
    now = [found.current[name] for name in ratios]
    axes.plot(*now, "D", color=BLUE, zorder=5, label=f"At the end of {history.labels[-1]}")
    region = confidence_region(now, found.joint.covariance([STATUS[name] for name in ratios]))
    draw_kobe(axes, [(stocks, mortalities, style)], region)
    return legend(figure)


def retrospective(found: Estimate, peels: list[Peel]) -> Figure:
    figure, axes = new_figure(title="The stock, refitted without the last years")
    times = found.problem.history.times
    axes.plot(times, found.stock, color=INK, linewidth=2.2, label="All data")
    for i, peel in enumerate(peels):
        if peel.stock is not None:
            name = f"To {peel.last}" if i < 6 else None
            style = {"color": COLOURS[i % 6], "marker": "o", "markevery": [-1], "linewidth": 1}
            axes.plot(times[: len(peel.stock)], peel.stock, label=name, **style)
    year_axis(axes)
    axes.set(ylabel="Biomass", ylim=(0, None))
    return legend(figure, columns=4)


def data(problem: Problem) -> Figure:
    """What there is to look at when no model could be fitted."""
    figure, (upper, lower) = new_figure(2, title="The data", sharex=True)
    for name, index in list(problem.abundance.items())[: len(COLOURS)]:
        relative = index.values / np.nanmean(index.values)
        upper.plot(index.middle, relative, ".-", linewidth=1, label=safe(name))
    upper.set(ylabel="Index ÷ its mean", ylim=(0, None))
    _draw_catch(lower, problem)
    return legend(figure, columns=4)


def _draw_track(axes: Any, track: Track, level: float) -> None:
    low, high = track.band()
    axes.plot(track.times, track.values, color=BLUE, linewidth=1.3, label="Estimate")
    axes.fill_between(
        track.times, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95% interval"
    )
    axes.axhline(level, color=RED, linestyle="--", linewidth=1.2, label="At MSY")
    top = min(np.nanmax(high), HEADROOM * np.nanmax(track.values))
    axes.set_ylim(0, 1.05 * max(top, level))


def _by_year(history: History, *series: Array) -> list[Array]:
    """Yearly means, since the seasons' loops would hide the trend."""
    years = np.floor(history.times)
    return [pd.Series(values).groupby(years).mean().to_numpy() for values in series]


def _draw_catch(axes: Any, problem: Problem) -> None:
    history = problem.history
    axes.stairs(history.catch / history.period, history.edges, fill=True, color=GREY, alpha=0.5)
    axes.set_ylabel("Catch per year")
    year_axis(axes)
