"""The figures of Tomlinson's analysis, and of our own fit to its data."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import pandas as pd

from ocp.report import style

COLOURS = {"early": style.BLUE, "late": style.RED}
FIT_LINES = ((style.RED, "-"), (style.BLUE, "-"), (style.SKY, "--"))
CATCH_PER_DAY = "Catch per day (t)"


def catch_per_day(table: pd.DataFrame, carried: pd.DataFrame) -> style.Figure:
    title = "Observed and predicted catch per day, by quarter (Figure 2)"
    figure, axes = style.new_figure(title=title, height=3.5)
    _observed(axes, table)
    for name, rows in table.groupby("model"):
        label = f"{name.title()} model"
        axes.plot(rows["time"], rows["predicted"], color=COLOURS[name], label=label)
    look = {"color": COLOURS["early"], "label": "Early model, carried on"}
    axes.plot(carried["time"], carried["predicted"], "--", **look)
    axes.set(xlabel="Year", ylabel=CATCH_PER_DAY, ylim=0)
    return style.legend(figure, axes, 4)


def yield_curves(
    curves: pd.DataFrame, msy: Mapping[str, Mapping[str, float]], years: pd.DataFrame, split: int
) -> style.Figure:
    """The years up to `split` belong to the early period."""
    figure, axes = style.new_figure(title="Equilibrium catch against effort (Figure 3)", height=3.8)
    seen = {"early": years.loc[:split], "late": years.loc[split + 1 :]}
    for name, rows in curves.groupby("period"):
        colour, points = COLOURS[name], seen[name]
        axes.plot(rows["effort"], rows["catch"], color=colour, label=f"{name.title()} model")
        span = f"Years {points.index[0]} to {points.index[-1]}"
        axes.plot(points["effort"], points["catch"], "o", color=colour, mfc="white", label=span)
    peaks = ([point[key] for point in msy.values()] for key in ("effort", "catch"))
    axes.plot(*peaks, "D", color=style.INK, label="MSY")
    axes.set(xlabel="Effort (days/year)", ylabel="Catch (t/year)", xlim=(0, 45_000), ylim=0)
    axes.legend(loc="lower right", ncols=3)
    return figure


def refits(fits: Mapping[tuple[str, str], pd.DataFrame]) -> style.Figure:
    """`fits` is by period and then by the name of the fit, with the printed one first."""
    title = "The printed parameters and our own fits"
    figure, panels = style.new_figure(1, 2, title=title, height=3.5, sharey=True)
    for axes, (period, group) in zip(panels, groupby(fits, lambda key: key[0]), strict=True):
        keys = list(group)
        _observed(axes, fits[keys[0]])
        for key, (colour, line) in zip(keys, FIT_LINES, strict=False):
            label = key[1][0].upper() + key[1][1:]
            axes.plot(fits[key]["time"], fits[key]["predicted"], line, color=colour, label=label)
        axes.set(title=f"{period.title()} period", xlabel="Year")
        axes.locator_params(axis="x", nbins=5, integer=True)
        axes.legend(loc="lower left" if axes is panels[0] else "lower right")
    panels[0].set(ylabel=CATCH_PER_DAY, ylim=0)
    return figure


def _observed(axes: Any, table: pd.DataFrame) -> None:
    axes.plot(table["time"], table["observed"], "o", color=style.GREY, ms=2.5, label="Observed")
