"""A study's figures. A policy that does not keep the scenario's conditions is dashed or hatched,
and its label says why."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ocp.commands.study.look import Drawn, caption, drawn, legend, reference, subset
from ocp.commands.study.outlook import deadline_curve, fans
from ocp.core.expression import names
from ocp.core.words import number
from ocp.fishery.msy import msy_point
from ocp.fishery.steady.autonomy import symbols
from ocp.policy.comparison import OPTIMAL, Comparison
from ocp.report.kobe import draw_kobe
from ocp.report.style import BLUE, GREY, label, new_figure
from ocp.report.text import rate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS, MSY_TIMES = 8, 241
KOBE_TOP = 10  # a quota on a vanishing stock would otherwise flatten every other track


def figures(comparison: Comparison) -> dict[str, Callable[[], "Figure"]]:
    """The figures that have something to show."""
    outcomes, rebuilding = comparison.outcomes, comparison.rebuilding
    followed = any(outcome.run for outcome in outcomes.values())
    wanted = {
        "paths": followed and paths,
        "losses": outcomes[OPTIMAL].run and len(outcomes) > 1 and losses,
        "kobe": followed and _has_msy(comparison) and kobe,
        "deadlines": rebuilding and rebuilding.deadlines and deadline_curve,
        "risk": any(outcome.risk for outcome in outcomes.values()) and fans,
    }
    return {stem: partial(draw, comparison) for stem, draw in wanted.items() if callable(draw)}


def paths(comparison: Comparison) -> "Figure":
    scenario, policies = comparison.scenario, drawn(comparison)
    units = scenario.units
    parts = list(symbols(scenario).items())[:MOST_PANELS]
    panels = {symbol: label(name, units.get(name)) for name, symbol in parts}
    if scenario.stock:
        panels = {
            "x": label("Biomass", units.get("biomass")),
            "E": label("Effort", units.get("effort")),
            "h": label("Catch", rate(units, "biomass")),
        }
    title = f"{scenario.name}: paths{subset(comparison)}"
    figure, axes = new_figure(len(panels), title=title, sharex=True)
    for panel, (symbol, heading) in zip(axes, panels.items(), strict=True):
        for policy in policies:
            panel.plot(policy.path.grid, policy.path.of(symbol)(policy.path.grid), **policy.style)
        panel.set(ylabel=heading, xmargin=0)
    for panel, state in zip(axes, scenario.states, strict=False):
        reference(panel, state.terminal[0], "terminal floor")
    if scenario.study.rebuild and scenario.study.rebuild.target != scenario.states[0].terminal[0]:
        reference(axes[0], scenario.study.rebuild.target, "target")
    axes[-1].set_xlabel(label("Time", units.get("time")))
    legend(figure, axes[0])
    return figure


def losses(comparison: Comparison) -> "Figure":
    rows = [(name, each) for name, each in comparison.outcomes.items() if name != OPTIMAL]
    rows.sort(key=lambda row: (row[1].loss is None, row[1].loss))
    title = f"{comparison.scenario.name}: loss against the optimum"
    figure, axes = new_figure(title=title, height=1.3 + 0.4 * len(rows))
    for place, (_, outcome) in enumerate(rows):
        loss, share = outcome.loss, outcome.loss_percent
        length = loss if loss is not None and math.isfinite(loss) else 0.0
        marked: dict[str, Any] = {"facecolor": "white", "edgecolor": GREY, "hatch": "////"}
        axes.barh(place, length, 0.6, **(marked if outcome.mark else {"color": BLUE}))
        words = outcome.status if loss is None else number(loss)
        words += "" if share is None else f" ({number(share)}%)"
        at = (max(length, 0.0), place)
        axes.annotate(words, at, (4, 0), textcoords="offset points", va="center", fontsize=8)
    axes.set_yticks(range(len(rows)), [caption(name, each, "\n") for name, each in rows])
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.set_xlabel("Loss of present value" if comparison.scenario.stock else "Loss")
    return figure


def kobe(comparison: Comparison) -> "Figure":
    title = f"{comparison.scenario.name}: Kobe plot, from ○ to ●{subset(comparison)}"
    figure, axes = new_figure(title=title, height=5.6)
    policies = drawn(comparison)
    draw_kobe(axes, [(*_ratios(comparison, policy), policy.style) for policy in policies])
    if axes.dataLim.y1 >= KOBE_TOP:
        axes.set_ylabel(f"{axes.get_ylabel()} (anything higher is drawn at {KOBE_TOP})")
    legend(figure, axes)
    return figure


def _ratios(comparison: Comparison, policy: Drawn) -> tuple[Any, Any]:
    """B/Bmsy and F/Fmsy, where F is catch ÷ stock and MSY follows the biology of the moment."""
    scenario, path = comparison.scenario, policy.path
    assert scenario.stock is not None
    moves = "t" in names(scenario.stock.growth)
    times = np.linspace(path.start, path.end, MSY_TIMES if moves else 1)
    points = [msy_point(scenario.stock, scenario.parameters, t) for t in times]
    peak = np.interp(path.grid, times, [point.biomass for point in points])
    mortality = np.interp(path.grid, times, [point.catch / point.biomass for point in points])
    stock, catch = path.of("x")(path.grid), path.of("h")(path.grid)
    with np.errstate(all="ignore"):
        return stock / peak, np.minimum(catch / stock / mortality, KOBE_TOP)


def _has_msy(comparison: Comparison) -> bool:
    scenario = comparison.scenario
    if not (scenario.stock and scenario.horizon):
        return False
    return msy_point(scenario.stock, scenario.parameters, scenario.horizon.start).catch > 0
