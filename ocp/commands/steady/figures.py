"""Yield, revenue and cost against effort, and a system's eigenvalues."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ocp.commands.steady.sentences import POINTS
from ocp.core.scenario import Scenario
from ocp.fishery.steady.reference import Harvest, yield_curve
from ocp.fishery.steady.sustained import Fishery
from ocp.report import style
from ocp.report.text import units

# Hollow and of different sizes, so that points that coincide all show.
MARKS = {
    "msy": ("^", style.GREEN, 9),
    "mey": ("s", style.PURPLE, 9),
    "optimal": ("o", style.INK, 6),
    "open_access": ("D", style.ORANGE, 8),
}


def yield_and_rent(
    scenario: Scenario, fishery: Fishery, points: Mapping[str, Harvest]
) -> style.Figure:
    figure, (top, bottom) = style.new_figure(
        2, title=f"{scenario.name}: steady states", height=6.4, sharex=True
    )
    curve = yield_curve(fishery)
    reach = 2.2 * max(point.effort for point in points.values()) or np.inf
    effort = np.where(curve["effort"] <= reach, curve["effort"], np.nan)
    top.plot(effort, curve["catch"], color=style.BLUE)
    lines = bottom.plot(effort, curve["revenue"], color=style.BLUE, label="Revenue")
    lines += bottom.plot(effort, curve["cost"], color=style.RED, label="Cost")
    for key, point in points.items():
        _mark(top, bottom, fishery, key, point)
    _shade_limits((top, bottom), fishery)
    top.set_ylabel(style.label("Sustained catch", units(scenario, "catch")))
    bottom.set_ylabel(style.label(f"Money per {scenario.units.get('time', 'unit of time')}"))
    bottom.set_xlabel(style.label("Effort", units(scenario, "effort")))
    bottom.legend(handles=lines)
    figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _mark(top: Any, bottom: Any, fishery: Fishery, key: str, point: Harvest) -> None:
    """On the money panel, the line from cost to revenue is the profit."""
    marker, colour, size = MARKS[key]
    look = {"marker": marker, "color": colour, "ms": size, "mew": 1.5, "ls": "", "zorder": 3}
    look["mfc"] = colour if key == "optimal" else "none"
    with np.errstate(all="ignore"):
        cost = (
            fishery.value("outlay", np.float64(point.biomass), point.effort) if point.effort else 0
        )
    top.plot(point.effort, point.catch, label=POINTS[key], **look)
    bottom.plot(point.effort, cost + point.profit, **look)
    bottom.vlines(point.effort, cost, cost + point.profit, color=colour, lw=1, ls=":")


def _shade_limits(panels: tuple[Any, ...], fishery: Fishery) -> None:
    left, right = panels[0].get_xlim()
    spans = [(0, fishery.value("least")), (fishery.value("most"), right)]
    for panel in panels:
        for i, (start, end) in enumerate(span for span in spans if span[0] < span[1]):
            name = None if i else "Outside the effort bounds"
            panel.axvspan(start, end, color=style.GREY, alpha=0.15, lw=0, label=name)
        panel.set_xlim(left, right)


def spectrum(scenario: Scenario, eigenvalues: Any) -> style.Figure:
    figure, axes = style.new_figure(title=f"{scenario.name}: eigenvalues at the steady state")
    axes.axhline(0, color=style.GREY, lw=0.8)
    axes.axvline(0, color=style.GREY, lw=0.8)
    falling = eigenvalues.real < 0
    for part, name, colour in ((falling, "Stable", style.BLUE), (~falling, "Unstable", style.RED)):
        axes.plot(eigenvalues.real[part], eigenvalues.imag[part], "o", color=colour, label=name)
    if not len(eigenvalues):
        note = "None: the steady state is reached in finite time"
        axes.text(0.5, 0.75, note, ha="center", transform=axes.transAxes, backgroundcolor="white")
    axes.margins(0.2)
    axes.set(xlabel="Real part", ylabel="Imaginary part")
    figure.legend(loc="outside lower center", ncols=2)
    return figure
