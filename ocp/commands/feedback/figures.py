"""The figures of `ocp feedback`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ocp.commands.feedback.tables import rule_table
from ocp.core.expression import Array
from ocp.core.words import moment
from ocp.policy.feedback import OptimalRule
from ocp.policy.long_run import LongRun
from ocp.report import style

MOST_LINES = 4


def draw_rule(found: OptimalRule, states: Array, golden: float | None) -> style.Figure:
    units = found.scenario.units
    labels = {c.name: style.label(c.name, units.get(c.name)) for c in found.scenario.controls}
    figure, panels = _by_state(found, states, labels, "the best rule")
    if golden and states[0] < golden < states[-1]:
        panels[0].axvline(golden, color=style.GREY, ls=":", lw=1.2, label="golden rule, no noise")
    return _with_legend(figure, panels[0])


def draw_value(found: OptimalRule, states: Array) -> style.Figure:
    labels = {
        "value": style.label("Expected value", found.scenario.units.get("currency")),
        "shadow_price": "Shadow price",
    }
    shown = states[len(states) // 12 :] if found.rule.logged else states  # it soars near zero
    figure, panels = _by_state(found, shown, labels, "the value of the stock")
    return _with_legend(figure, panels[0])


def _by_state(
    found: OptimalRule, states: Array, labels: dict[str, str], subject: str
) -> tuple[style.Figure, list[Any]]:
    """A panel for each column, with a line for each of a few times."""
    scenario, table = found.scenario, rule_table(found, states)
    name, title = scenario.states[0].name, f"{scenario.name}: {subject}"
    figure, grid = style.new_figure(len(labels), title=title, sharex=True, squeeze=False)
    times = found.times[np.unique(np.linspace(0, len(found.times) - 1, MOST_LINES).astype(int))]
    for axes, (column, label) in zip(grid.flat, labels.items(), strict=True):
        for time, colour in zip(times, style.COLOURS, strict=False):
            own = table[table["time"] == time]
            words = f"at time {moment(time)}" if len(times) > 1 else None
            axes.plot(own[name], own[column], color=colour, label=words)
        axes.set(ylabel=label, xmargin=0)
    grid[-1, 0].set_xlabel(style.label(name, scenario.units.get(name)))
    return figure, list(grid.flat)


def _with_legend(figure: style.Figure, axes: Any) -> style.Figure:
    return style.legend(figure, axes, 5) if axes.get_legend_handles_labels()[1] else figure


def draw_long_run(found: OptimalRule, spread: LongRun, thresholds: Sequence[float]) -> style.Figure:
    scenario, name = found.scenario, found.scenario.states[0].name
    figure, axes = style.new_figure(title=f"{scenario.name}: where {name} is in the long run")
    edges = np.linspace(spread.quantile(0.002), spread.quantile(0.998), 121)
    middles, shares = (
        (edges[1:] + edges[:-1]) / 2,
        np.diff(np.interp(edges, spread.states, spread.below)),
    )
    inside = (middles > spread.quantile(0.05)) & (middles < spread.quantile(0.95))
    axes.plot(middles, shares, color=style.BLUE)
    axes.fill_between(
        middles, shares, where=inside, color=style.BLUE, alpha=0.2, lw=0, label="90% of the time"
    )
    marks = {"threshold": (thresholds, style.INK), "limit": ([found.uncertainty.limit], style.RED)}
    for words, (levels, colour) in marks.items():
        if shown := [level for level in levels if level is not None and level < edges[-1]]:
            axes.vlines(shown, 0, shares.max(), color=colour, ls=":", lw=1.2, label=words)
    axes.set(xlabel=style.label(name, scenario.units.get(name)), ylabel="Share of time", yticks=[])
    axes.set_ylim(bottom=0)
    return style.legend(figure, axes)
