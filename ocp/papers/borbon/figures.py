"""The figures of Borbón González."""

from collections.abc import Mapping

import pandas as pd

from ocp.report import style

LABELS = {"biomass": "Stock (t)", "effort": "Effort (trips/year)"}
ECONOMICS = {"discount": "Discount rate", "price": "Price (per t)", "cost": "Cost (per trip)"}


def optima(curves: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]) -> style.Figure:
    """`curves` has, for each varied key, our curve and the paper's cases on it."""
    title = "The optimal anchovy stock and effort (Figures 1 to 3)"
    figure, grid = style.new_figure(2, 3, title=title, height=4.4, sharex="col", sharey="row")
    for panels, (key, (curve, cases)) in zip(grid.T, curves.items(), strict=True):
        for axes, column in zip(panels, LABELS, strict=True):
            axes.plot(curve[key], curve[column], label="Ours")
            axes.plot(cases[key], cases[column], "o", label="Ours, at the paper's cases")
        held = (f"{other} {cases[other].iloc[0]:g}" for other in ECONOMICS if other != key)
        panels[0].set_title(", ".join(held))
        panels[1].set_xlabel(ECONOMICS[key])
    for axes, label in zip(grid[:, 0], LABELS.values(), strict=True):
        axes.set(ylabel=label, ylim=0)
    figure.align_ylabels()
    return style.legend(figure, axes, 2)


def moving_path(path: pd.DataFrame, singular: pd.DataFrame) -> style.Figure:
    title = "A moving singular path (after Figure 4), with illustrative prices and rates"
    figure, grid = style.new_figure(2, 2, title=title, height=4.4, sharex=True)
    (price, discount), (stock, effort) = grid
    for axes, key in ((price, "price"), (discount, "discount")):
        axes.plot(singular["time"], singular[key], color=style.GREY)
        axes.set(ylabel=ECONOMICS[key], ylim=0)
    stock.plot(path["time"], path["biomass"], color=style.SKY, label="Optimal path")
    stock.plot(singular["time"], singular["biomass"], color=style.BLUE, label="Singular arc")
    effort.plot(singular["time"], singular["effort"], color=style.BLUE, label="Ours")
    effort.plot(singular["time"], singular["equation_9"], "--", color=style.RED, label="Equation 9")
    for axes, label in ((stock, LABELS["biomass"]), (effort, "Singular effort (trips/year)")):
        axes.set(xlabel="Year", ylabel=label)
        axes.legend()
    figure.align_ylabels()
    return figure
