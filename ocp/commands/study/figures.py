"""A study's figures. A policy that does not keep the scenario's conditions is dashed or hatched,
and its label says why."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ocp.commands.study.look import caption, drawn, legend, reference, subset
from ocp.commands.study.outlook import deadline_curve, fans
from ocp.commands.study.sentences import mark
from ocp.core.words import number
from ocp.fishery.steady.autonomy import symbols
from ocp.policy.comparison import OPTIMAL, Comparison
from ocp.report.kobe import draw_kobe
from ocp.report.style import BLUE, GREY, Figure, label, new_figure
from ocp.report.text import rate
from ocp.studies.status import has_msy, relative_to_msy

MOST_PANELS = 8
KOBE_TOP = 10  # a quota on a vanishing stock would otherwise flatten every other track


def figures(comparison: Comparison) -> dict[str, Callable[[], Figure]]:
    """The figures that have something to show."""
    outcomes, rebuilding = comparison.outcomes, comparison.rebuilding
    followed = any(outcome.run for outcome in outcomes.values())
    wanted = {
        "paths": followed and paths,
        "losses": outcomes[OPTIMAL].run and len(outcomes) > 1 and losses,
        "kobe": followed and has_msy(comparison.scenario) and kobe,
        "deadlines": rebuilding and rebuilding.deadlines and deadline_curve,
        "risk": any(outcome.risk for outcome in outcomes.values()) and fans,
    }
    return {stem: partial(draw, comparison) for stem, draw in wanted.items() if callable(draw)}


def paths(comparison: Comparison) -> Figure:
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


def losses(comparison: Comparison) -> Figure:
    rows = [(name, each) for name, each in comparison.outcomes.items() if name != OPTIMAL]
    rows.sort(key=lambda row: (row[1].loss is None, row[1].loss))
    title = f"{comparison.scenario.name}: loss against the optimum"
    figure, axes = new_figure(title=title, height=1.3 + 0.4 * len(rows))
    for place, (_, outcome) in enumerate(rows):
        loss, share = outcome.loss, outcome.loss_percent
        length = loss if loss is not None and math.isfinite(loss) else 0.0
        marked: dict[str, Any] = {"facecolor": "white", "edgecolor": GREY, "hatch": "////"}
        axes.barh(place, length, 0.6, **(marked if mark(outcome) else {"color": BLUE}))
        words = outcome.status if loss is None else number(loss)
        words += "" if share is None else f" ({number(share)}%)"
        at = (max(length, 0.0), place)
        axes.annotate(words, at, (4, 0), textcoords="offset points", va="center", fontsize=8)
    axes.set_yticks(range(len(rows)), [caption(name, each, "\n") for name, each in rows])
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.set_xlabel("Loss of present value" if comparison.scenario.stock else "Loss")
    return figure


def kobe(comparison: Comparison) -> Figure:
    title = f"{comparison.scenario.name}: Kobe plot, from ○ to ●{subset(comparison)}"
    figure, axes = new_figure(title=title, height=5.6)
    tracks = [(*relative_to_msy(comparison.scenario, p.path), p.style) for p in drawn(comparison)]
    draw_kobe(
        axes, [(stock, np.minimum(fishing, KOBE_TOP), look) for stock, fishing, look in tracks]
    )
    if axes.dataLim.y1 >= KOBE_TOP:
        axes.set_ylabel(f"{axes.get_ylabel()} (anything higher is drawn at {KOBE_TOP})")
    legend(figure, axes)
    return figure
