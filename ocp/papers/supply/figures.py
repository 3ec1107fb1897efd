"""The figures of the supply-curve paper, for illustrative numbers."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ocp.commands.supply.sentences import curve_name
from ocp.report import style


def one_stock(table: pd.DataFrame) -> style.Figure:
    title = "Long-run supply of one stock (Figures 1 to 3), illustrated with yellowfin"
    figure, panels = _curves(title, table, {"catch": "Catch (t/year)", "biomass": "Stock (t)"})
    return style.legend(figure, panels[-1], 4, columnspacing=1)


def two_stocks(table: pd.DataFrame, turns: Mapping[tuple[str, float], float]) -> style.Figure:
    """`turns` has the price at which a catch peaks, by its column and discount rate."""
    title = "Predator and prey (Figures 4 and 5), with illustrative numbers"
    labels = {"h2": "Predator catch", "h1": "Prey catch", "x": "Prey stock"}
    figure, panels = _curves(title, table, labels)
    rate = table["discount"].max()
    look = {"color": style.GREY, "ls": ":", "lw": 1, "label": f"Predator's peak at δ = {rate:g}"}
    for axes in panels:
        axes.axhline(turns.get(("h2", rate), math.nan), **look)
    return style.legend(figure, axes, 4, columnspacing=1)


def _curves(title: str, table: pd.DataFrame, labels: Mapping[str, str]) -> tuple[style.Figure, Any]:
    """With price upward, as economists draw them."""
    figure, panels = style.new_figure(1, len(labels), title=title, height=3.6, sharey=True)
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        for rate, rows in table.groupby("discount"):
            axes.plot(rows[column], rows["price"], label=curve_name(rate))
        axes.set(xlabel=label, xlim=0)
        axes.locator_params(axis="x", nbins=4)
    panels[0].set(ylabel="Price", yscale="log")
    style.plain_ticks(panels[0].yaxis)
    return figure, panels


def eigenvalues(spectrum: pd.DataFrame) -> style.Figure:
    title = "Eigenvalues at the predator-prey steady states, with illustrative numbers"
    figure, panels = style.new_figure(1, 2, title=title, height=3.2, sharex=True)
    for axes, part in zip(panels, ("real", "imaginary"), strict=True):
        for rate, rows in spectrum.groupby("discount"):
            axes.plot(rows["price"], rows[part], "o", ms=3, alpha=0.75, label=curve_name(rate))
        axes.axhline(0, color=style.INK, lw=0.8, zorder=0)
        axes.set(xlabel="Price", ylabel=f"{part.title()} part", xscale="log")
        style.plain_ticks(axes.xaxis)
    return style.legend(figure, axes, 4, columnspacing=1)
