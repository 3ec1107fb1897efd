"""The Kobe II matrix as a coloured table."""

import numpy as np
import pandas as pd

from ocp.commands.advise.sentences import green_table
from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.report import style

# From red to green, and also from dark to light and back, for readers who cannot tell those apart.
BANDS = (0, 25, 50, 60, 75, 90, 100.01)
COLOURS = ("#e9967f", "#f8cdb5", "#fdf3c6", "#dcedc0", "#b1dba4", "#7fc490")
MOST_COLUMNS = 15


def draw_matrix(scenario: Scenario, matrix: pd.DataFrame) -> style.Figure:
    from matplotlib.colors import BoundaryNorm, ListedColormap

    table = green_table(matrix, most=MOST_COLUMNS)
    title = f"{scenario.name}: chance of the green (%)"
    figure, axes = style.new_figure(title=title, height=1.5 + 0.25 * len(table))
    axes.set_title("The stock is at least Bmsy, and F is at most Fmsy", loc="center")
    shades = BoundaryNorm(BANDS, len(COLOURS))
    colours, chances = ListedColormap(COLOURS), table.to_numpy().round()
    axes.pcolormesh(chances, cmap=colours, norm=shades, edgecolors="white", linewidth=1.5)
    for (row, column), chance in np.ndenumerate(chances):
        axes.text(column + 0.5, row + 0.5, f"{chance:.0f}", ha="center", va="center")
    axes.set_xticks(np.arange(table.shape[1]) + 0.5, map(str, table.columns))
    axes.set_yticks(np.arange(len(table)) + 0.5, [number(catch, 6) for catch in table.index])
    axes.set(xlabel="Years from now", ylim=(len(table), 0))
    axes.set_ylabel(style.label("Yearly catch", scenario.units.get("biomass")))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure
