"""A study's deadline curve, and its fans under uncertainty."""

import math

from ocp.commands.study.look import caption, drawn, subset
from ocp.policy.comparison import OPTIMAL, Comparison
from ocp.policy.risk import Risk
from ocp.report.style import BLUE, GREY, INK, RED, Axes, Figure, label, new_figure
from ocp.report.text import amount


def deadline_curve(comparison: Comparison) -> Figure:
    scenario, rebuilding = comparison.scenario, comparison.rebuilding
    optimum = comparison.outcomes[OPTIMAL].run
    assert rebuilding is not None
    assert optimum is not None
    target = amount(scenario, "biomass", rebuilding.target)
    figure, axes = new_figure(title=f"{scenario.name}: the price of a deadline for {target}")
    axes.axhline(optimum.objective, color=INK, linewidth=1, label="optimum with no deadline")
    met = [
        (row.deadline, row.objective) for row in rebuilding.deadlines if row.objective is not None
    ]
    if met:
        axes.plot(*zip(*met, strict=True), "o-", color=BLUE, label="optimum with the deadline")
    if rebuilding.least_time and math.isfinite(rebuilding.least_time):
        start = optimum.path.start
        axes.axvspan(start, start + rebuilding.least_time, color="0.92", label="too soon")
    for status, marker in (("infeasible", "x"), ("failed", "s")):
        if dates := [row.deadline for row in rebuilding.deadlines if row.status == status]:
            along = axes.get_xaxis_transform()
            axes.plot(dates, [0.03] * len(dates), marker, color=RED, transform=along, label=status)
    axes.set_xlabel(label("Deadline", scenario.units.get("time")))
    axes.set_ylabel(label("Present value", scenario.units.get("currency")))
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def fans(comparison: Comparison) -> Figure:
    scenario, uncertainty = comparison.scenario, comparison.scenario.study.uncertainty
    assert uncertainty is not None
    risks = [(each, each.outcome.risk) for each in drawn(comparison) if each.outcome.risk]
    columns = min(len(risks), 2 if len(risks) == 4 else 3) or 1
    rows = math.ceil(len(risks) / columns) or 1
    title = f"{scenario.name}: median stock, with 50% and 90% of runs{subset(comparison)}"
    figure, axes = new_figure(rows, columns, title=title, sharey=True, squeeze=False)
    for panel, (policy, risk) in zip(axes.flat, risks, strict=False):
        _fan(panel, risk, policy.style["color"], policy.style["linestyle"])
        heading = caption(policy.name, policy.outcome, "\n")
        if uncertainty.limit is not None:
            panel.axhline(uncertainty.limit, color=GREY, linewidth=1, linestyle=":")
            heading += f"\n{risk.below_limit:.1%} fall below the limit"
        panel.set_title(heading, fontsize=8.5)
    for panel in axes.flat[len(risks) :]:
        panel.remove()
    figure.axes[0].set_ylim(bottom=0)
    figure.supxlabel(label("Time", scenario.units.get("time")))
    figure.supylabel(label("Biomass", scenario.units.get("biomass")))
    return figure


def _fan(axes: Axes, risk: Risk, colour: str, line: str) -> None:
    lowest, low, median, high, highest = risk.fan.T
    for band in ((lowest, highest), (low, high)):
        axes.fill_between(risk.times, *band, color=colour, alpha=0.2, linewidth=0)
    axes.plot(risk.times, median, color=colour, linestyle=line)
    axes.margins(x=0)
