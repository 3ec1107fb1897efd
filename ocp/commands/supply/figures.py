"""Supply curves as economists draw them, with price upward, and the stocks behind them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ocp.commands.supply.sentences import Rows, curve_name
from ocp.core.expression import Array
from ocp.core.scenario import Scenario
from ocp.fishery.steady.supply import Market
from ocp.report import style
from ocp.report.panels import MOST_PANELS, grid_of_panels
from ocp.report.text import units

COLOURS = style.COLOURS[:6]
BEND = {"marker": "D", "ms": 4}


def supply_curves(
    market: Market,
    table: pd.DataFrame,
    bends: Rows,
    demand: Callable[[Array], Array] | None,
    equilibria: Rows,
) -> style.Figure:
    scenario, catches = market.scenario, market.catches[-MOST_PANELS:]
    figure, panels = grid_of_panels(len(catches), f"{scenario.name}: long-run supply", 3.0)
    for axes, name in zip(panels, catches, strict=True):
        for rows, look in _curves(table):
            axes.plot(rows[name], rows["price"], **look)
            turns = [
                b for b in bends if (b["of"], b["discount"]) == (name, rows["discount"].iloc[0])
            ]
            _dots(axes, turns, color=look["color"], **BEND)
        quantity = "Catch" if scenario.stock else "Total catch" if name == "catch" else name
        axes.set(xlabel=style.label(quantity, units(scenario, name)), ylabel="Price")
        _price_scale(axes.set_yscale, axes.yaxis, table)
    if bends:
        axes.plot([], [], ls="", color=style.GREY, label="Backward bend", **BEND)
    if demand is not None:
        _market(axes, demand, equilibria)
    return style.legend(figure, axes, 3)


def supply_stocks(scenario: Scenario, table: pd.DataFrame) -> style.Figure:
    states = [state.name for state in scenario.states][:MOST_PANELS]
    figure, panels = grid_of_panels(len(states), f"{scenario.name}: steady stocks")
    for axes, name in zip(panels, states, strict=True):
        for rows, look in _curves(table):
            axes.plot(rows["price"], rows[name], **look)
        axes.set(xlabel="Price", ylabel=style.label(name, units(scenario, name)))
        _price_scale(axes.set_xscale, axes.xaxis, table)
    return style.legend(figure, axes, 3)


def _price_scale(set_scale: Callable[[str], None], axis: Any, table: pd.DataFrame) -> None:
    """Over a wide range of prices, the bend would be lost in a corner of an even scale."""
    if 0 < 100 * table["price"].min() <= table["price"].max():
        set_scale("log")
        style.plain_ticks(axis)


def _curves(table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """As many as there are colours, from the least discount rate to the greatest."""
    groups = list(table.groupby("discount"))
    picked = np.unique(np.linspace(0, len(groups) - 1, len(COLOURS)).round().astype(int))
    for colour, (discount, rows) in zip(COLOURS, (groups[i] for i in picked), strict=False):
        look = {"color": colour, "label": curve_name(discount), "marker": "." * (len(rows) < 20)}
        yield rows.sort_values("price"), look


def _market(axes: Any, demand: Callable[[Array], Array], equilibria: Rows) -> None:
    """The view stays that of the supply curves."""
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    catch = np.linspace(0, axes.get_xlim()[1], 400)
    axes.plot(catch, demand(catch), "--", color=style.GREY, label="Demand")
    for stable, face, name in ((True, style.INK, "Stable"), (False, "white", "Unstable")):
        points = [point for point in equilibria if point["stable"] == stable]
        _dots(axes, points, marker="o", color=style.INK, mfc=face, label=f"{name} equilibrium")


def _dots(axes: Any, points: Rows, **look: Any) -> None:
    if points:
        axes.plot([p["catch"] for p in points], [p["price"] for p in points], ls="", **look)
