"""The figures of Dreyfus-León and Manzo-Monroy, with the printed values beside ours."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ocp.core.words import number
from ocp.report import style

SURFACES = {
    "biomass": ("Optimal stock (1,000 t)", 40),
    "effort": ("Optimal effort (1,000 days)", -140),
}


def surfaces(title: str, ours: pd.DataFrame, printed: pd.DataFrame) -> style.Figure:
    """Each surface is seen from its low corner, so that none of it is hidden."""
    solid = {"projection": "3d", "computed_zorder": False}
    figure, panels = style.new_figure(1, 2, title=title, height=3.7, subplot_kw=solid)
    for axes, (column, (label, azimuth)) in zip(panels, SURFACES.items(), strict=True):
        look = {"color": style.SKY, "edgecolor": style.BLUE, "lw": 0.5, "alpha": 0.6}
        axes.plot_surface(*_mesh(ours, column), shade=False, label="Ours", **look)
        layer = 3 if printed[column].mean() > 0.99 * ours[column].mean() else 0  # seen from above
        dots = _mesh(printed, column)
        axes.plot_wireframe(*dots, color=style.RED, lw=0.4, zorder=layer)
        axes.plot(*map(np.ravel, dots), "o", color=style.RED, ms=2.5, zorder=layer, label="Printed")
        axes.set(title=label, xlabel="Price", ylabel="Discount rate")
        axes.set(xticks=ours["price"].unique(), yticks=[0, 0.5, 1])
        axes.view_init(18, azimuth)
        axes.set_box_aspect((1, 1, 0.9), zoom=0.92)
    return style.legend(figure, axes, 2)


def _mesh(table: pd.DataFrame, column: str) -> list[Any]:
    heights = table.pivot(index="discount", columns="price", values=column) / 1000
    return [*np.meshgrid(heights.columns, heights.index), heights.to_numpy()]


def responses(tables: Mapping[str, pd.DataFrame]) -> style.Figure:
    title = "Response of the optimal stock to a 10% rise in each parameter"
    figure, panels = style.new_figure(1, 2, title=title, height=3.3, sharey=True)
    for axes, (name, rows) in zip(panels, tables.items(), strict=True):
        places = np.arange(len(rows))
        axes.bar(places - 0.2, rows["printed"], 0.4, color=style.RED, label="Printed")
        axes.bar(places + 0.2, rows["ours"], 0.4, color=style.BLUE, label="Ours")
        axes.plot(
            places - 0.2, rows["slip"], "D", color=style.INK, ms=3, label="The slip, recomputed"
        )
        axes.axhline(0, color=style.INK, lw=0.8)
        axes.set_xticks(places, rows["quantity"])
        axes.set_title(name)
    panels[0].set_ylabel("Change in stock (%)")
    return style.legend(figure, axes, 3)


def recent_effort(
    tables: Mapping[str, pd.DataFrame], open_access: pd.DataFrame, recent: float
) -> style.Figure:
    title = "Recent effort against the optimum, over the paper's prices"
    figure, axes = style.new_figure(title=title, height=3.5)
    ends = open_access["effort"].min(), open_access["effort"].max()
    axes.axhspan(*ends, color=style.GREY, alpha=0.2, lw=0, label="Open access, constant q")
    axes.axhline(recent, color=style.RED, label=f"1984-90, as printed: {number(recent)}")
    for (name, table), colour in zip(tables.items(), (style.BLUE, style.ORANGE), strict=True):
        _band(axes, table, colour, f"Optimum, {name.lower()}")
    axes.set(xlabel="Discount rate", ylabel="Effort (days/year)", xlim=(0, 1), ylim=0)
    axes.legend(loc="lower right", ncols=2)
    return figure


def _band(axes: Any, table: pd.DataFrame, colour: str, label: str) -> None:
    ends = table.groupby("discount")["effort"].agg(["min", "max"])
    axes.fill_between(
        ends.index, ends["min"], ends["max"], color=colour, alpha=0.45, lw=0, label=label
    )
