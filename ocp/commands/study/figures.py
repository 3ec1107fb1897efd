"""A study's figures. A policy that does not keep the scenario's conditions is dashed or hatched,
and its label says why."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ocp.commands.study.look import Drawn, caption, drawn, legend, reference, subset
from ocp.commands.study.outlook import deadline_curve, fans
from ocp.commands.study.sentences import mark
from ocp.core.words import number
from ocp.fishery.steady.autonomy import symbols
from ocp.policy.comparison import OPTIMAL, Comparison
from ocp.report.kobe import draw_kobe
from ocp.report.style import BLUE, GREY, Figure, label, new_figure, safe
from ocp.report.text import money, rate
from ocp.studies.status import has_msy, relative_to_msy

MOST_PANELS = 4
BEHIND = {"color": "0.68", "linewidth": 2.2}
MARKERS = "os^vD<>PXph*"  # policies that nearly coincide still show their corners
KOBE_TOP = 10  # a quota on a vanishing stock would otherwise flatten every other track


def figures(comparison: Comparison) -> dict[str, Callable[[], Figure]]:
    """The figures that have something to show."""
    outcomes, rebuilding = comparison.outcomes, comparison.rebuilding
    followed = any(outcome.run for outcome in outcomes.values())
    wanted = {
        "paths": followed and paths,
        "losses": outcomes[OPTIMAL].run and len(outcomes) > 1 and losses,
        "tradeoff": followed and comparison.scenario.stock and len(outcomes) > 1 and tradeoff,
        "kobe": followed and has_msy(comparison.scenario) and kobe,
        "deadlines": rebuilding and rebuilding.deadlines and deadline_curve,
        "risk": any(outcome.risk for outcome in outcomes.values()) and fans,
    }
    return {stem: partial(draw, comparison) for stem, draw in wanted.items() if callable(draw)}


def paths(comparison: Comparison) -> Figure:
    """A row of small panels for each policy, with the optimum behind it."""
    scenario, (behind, policies) = comparison.scenario, _beside_optimum(comparison)
    units, parts = scenario.units, list(symbols(scenario).items())[:MOST_PANELS]
    panels = {symbol: label(name, units.get(name)) for name, symbol in parts}
    if scenario.stock:
        panels = {
            "x": label("Biomass", units.get("biomass")),
            "E": label("Effort", units.get("effort")),
            "h": label("Catch", rate(units, "biomass")),
        }
    title = (
        f"{scenario.name}: paths{' beside the optimum, in grey' * bool(behind)}{subset(comparison)}"
    )
    shape, height = (len(policies), len(panels)), 1.2 + max(1.05 * len(policies), 2)
    figure, grid = new_figure(
        *shape, title=title, height=height, sharex=True, sharey="col", squeeze=False
    )
    for row, policy in zip(grid, policies, strict=True):
        for panel, symbol in zip(row, panels, strict=True):
            for each, look in ((behind, BEHIND), (policy, policy.style)):
                if each:
                    panel.plot(each.path.grid, each.path.of(symbol)(each.path.grid), **look)
            panel.set_xmargin(0)
        name = caption(policy.name, policy.outcome, "\n", 20)
        row[0].set_ylabel(name, fontsize=8, rotation=0, ha="right", va="center")
        for panel, state in zip(row, scenario.states, strict=False):
            reference(panel, state.terminal[0])
    for panel, heading in zip(grid[0], panels.values(), strict=True):
        panel.set_title(heading)
    figure.supxlabel(label("Time", units.get("time")))
    return figure


def _beside_optimum(comparison: Comparison) -> tuple[Drawn | None, list[Drawn]]:
    first, *others = drawn(comparison)
    return (first, others) if first.name == OPTIMAL and others else (None, [first, *others])


def tradeoff(comparison: Comparison) -> Figure:
    """Value against risk. With no uncertainty, a low stock stands for risk."""
    scenario, uncertainty = comparison.scenario, comparison.scenario.study.uncertainty
    figure, axes = new_figure(title=f"{scenario.name}: value against risk{subset(comparison)}")
    has_limit = uncertainty is not None and uncertainty.limit is not None
    for policy, marker in zip(drawn(comparison), MARKERS, strict=False):
        risk, run, measures = policy.outcome.risk, policy.outcome.run, policy.outcome.measures
        if risk and risk.below_limit is not None:
            point = 100 * risk.below_limit, risk.objective.mean
        elif risk and risk.green is not None:
            point = 100 * (1 - risk.green), risk.objective.mean
        elif not uncertainty and run and measures:
            point = run.final["biomass"], run.objective
        else:
            continue
        colour, face = policy.style["color"], "white" if mark(policy.outcome) else None
        look = {"color": colour, "mfc": face, "ms": 8, "alpha": 0.8}
        axes.plot(*point, marker, label=policy.style["label"], **look)
    danger = "falling below the limit" if has_limit else "not ending in the Kobe plot's green"
    final = label("Final stock", scenario.units.get("biomass"))
    axes.set_xlabel(f"Chance of {danger} (%)" if uncertainty else final)
    worth = "Mean present value" if uncertainty else "Present value"
    axes.set_ylabel(label(worth, scenario.units.get("currency")))
    axes.locator_params(axis="x", nbins=6)
    axes.grid()
    legend(figure, axes)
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
        words = outcome.status if loss is None else safe(money(comparison.scenario, loss))
        words += "" if share is None else f" ({number(share)}%)"
        at = (max(length, 0.0), place)
        axes.annotate(words, at, (4, 0), textcoords="offset points", va="center", fontsize=8)
    axes.set_yticks(range(len(rows)), [caption(name, each, "\n") for name, each in rows])
    axes.locator_params(axis="x", nbins=4)  # labels such as "100 million" are wide
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    lost = "Loss of present value" if comparison.scenario.stock else "Loss"
    axes.set_xlabel(label(lost, comparison.scenario.units.get("currency")))
    return figure


def kobe(comparison: Comparison) -> Figure:
    behind, policies = _beside_optimum(comparison)
    columns = min(len(policies), 2 if len(policies) == 4 else 3)
    rows, grey = math.ceil(len(policies) / columns), ", the optimum in grey" * bool(behind)
    title = f"{comparison.scenario.name}: Kobe plots, from ○ to ●{grey}{subset(comparison)}"
    figure, grid = new_figure(rows, columns, title=title, squeeze=False)
    for axes, policy in zip(grid.flat, policies, strict=False):
        pairs = [(each, look) for each, look in ((behind, BEHIND), (policy, policy.style)) if each]
        tracks = [(*relative_to_msy(comparison.scenario, each.path), look) for each, look in pairs]
        draw_kobe(axes, [(stock, np.minimum(F, KOBE_TOP), look) for stock, F, look in tracks])
        axes.set(xlabel="", ylabel="")
        axes.set_title(caption(policy.name, policy.outcome, "\n"), fontsize=8.5)
    for axes in grid.flat[len(policies) :]:
        axes.remove()
    figure.supxlabel("Stock, B / Bmsy")
    is_cut = any(axes.get_ylim()[1] >= KOBE_TOP for axes in figure.axes)
    figure.supylabel("Fishing mortality, F / Fmsy" + f" (cut off at {KOBE_TOP})" * is_cut)
    return figure
