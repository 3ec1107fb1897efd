"""The tornado chart: each parameter's effect on each output, the largest on top."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ocp.report import style
from ocp.report.panels import MOST_PANELS, grid_of_panels

MOST_BARS = 20
SIDES = (("up", "+", style.BLUE, 0.19), ("down", "−", style.ORANGE, -0.19))


def tornado(name: str, outputs: Mapping[str, pd.DataFrame], by: float) -> style.Figure:
    """The two bars stand side by side, since both moves may change an output the same way."""
    shown = list(outputs.items())[:MOST_PANELS]
    bars = min(len(shown[0][1]), MOST_BARS)
    figure, panels = grid_of_panels(
        len(shown), f"{name}: sensitivity", row_height=1.0 + 0.28 * bars
    )
    for axes, (output, rows) in zip(panels, shown, strict=True):
        swing = rows[["up", "down"]].abs().max(axis=1).fillna(0).round(9)
        rows, places = rows.loc[swing.sort_values(kind="stable").index[-bars:]], np.arange(bars)
        for side, sign, colour, offset in SIDES:
            legend = f"Parameter {sign}{100 * by:g}%"
            changes = (100 * rows[side]).round(9)
            axes.barh(places + offset, changes.fillna(0), 0.38, color=colour, label=legend)
            for place in places[changes.isna()]:
                axes.text(0, place + offset, " no answer", va="center", fontsize="x-small")
        axes.axvline(0, color=style.INK, lw=0.8)
        axes.set_yticks(places, [style.safe(text[:30]) for text in rows["parameter"]])
        axes.set_xlabel(style.label(f"Change in {output}", "%"))
        axes.grid(False, axis="y")
    return style.legend(figure, axes, 2)
