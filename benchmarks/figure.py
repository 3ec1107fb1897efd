"""Error against time: a column for each case, a row for the objective and one for the switches."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter

from benchmarks.cases import CASES
from benchmarks.runs import BASELINE, GEKKO, OURS, ROCKIT, YAPSS, YAPSS_ARCS, Run
from ocp.report import style
from ocp.report.canvas import draw, render

FLOOR = 1e-12  # the references are not known to be better, so smaller errors are ties
MISSED = 1e2  # where a missed switch is drawn
LOOKS: dict[str, dict[str, Any]] = {
    OURS: {"color": style.RED, "marker": "*", "markersize": 13, "linestyle": "", "zorder": 3},
    BASELINE: {"color": style.INK, "marker": "o"},
    YAPSS: {"color": style.BLUE, "marker": "s"},
    YAPSS_ARCS: {"color": style.SKY, "marker": "D", "linestyle": "--"},
    ROCKIT: {"color": style.GREEN, "marker": "^"},
    GEKKO: {"color": style.ORANGE, "marker": "v"},
}
ROWS = ("Objective error (relative)", "Worst switch error (time units)")


def error_against_time(runs: Sequence[Run]) -> bytes:
    return render(draw(lambda: _figure([run for run in runs if run.errors])))["png"]


def _figure(runs: Sequence[Run]) -> Any:
    figure, axes = style.new_figure(2, len(CASES), width=9, height=5.6, sharex=True, sharey="row")
    for (row, column), panel in np.ndenumerate(axes):
        name = list(CASES)[column]
        _panel(panel, [run for run in runs if run.case == name], row)
        panel.set(title="" if row else name, ylabel="" if column else ROWS[row])
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    figure.supxlabel("Processor time to build and solve (s). Lower and further left is better.")
    return figure


def _panel(panel: Any, runs: Sequence[Run], row: int) -> None:
    for solver, look in LOOKS.items():
        own = [run for run in runs if run.solver == solver]
        heights = np.clip([run.errors[row] for run in own], FLOOR, MISSED)
        panel.loglog([run.seconds for run in own], heights, label=solver, linewidth=1.1, **look)
    ticks = {FLOOR: "≤ $10^{-12}$", **{10.0**n: f"$10^{{{n}}}$" for n in (-9, -6, -3, 0)}}
    ticks |= {MISSED: "missed"} if row else {}
    panel.set_yticks(list(ticks), list(ticks.values()))
    panel.set_ylim(FLOOR / 5, max(ticks) * 5)
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    panel.minorticks_off()
    panel.grid()
