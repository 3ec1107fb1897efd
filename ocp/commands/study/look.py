"""How a policy looks, the same in every figure of a study."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

from ocp.commands.study.sentences import mark
from ocp.policy.clock import shown_until
from ocp.policy.comparison import OPTIMAL, Comparison
from ocp.policy.outcomes import Outcome
from ocp.policy.paths import Path
from ocp.report.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, Axes, Figure, safe

DARKER = ("#5b2c8f", "#8c6d31", "#9aa800", GREY, "#800020")
COLOURS = (INK, BLUE, RED, GREEN, ORANGE, PURPLE, SKY, *DARKER)


@dataclass(frozen=True)
class Drawn:
    name: str
    outcome: Outcome
    path: Path
    style: dict[str, Any]


def drawn(comparison: Comparison) -> list[Drawn]:
    """The policies that have a path, as many as there are colours."""
    until = shown_until(comparison.scenario)
    runs = [(name, each, each.run) for name, each in comparison.outcomes.items() if each.run]
    return [
        Drawn(name, outcome, run.path.until(until), _style(name, outcome, colour))
        for (name, outcome, run), colour in zip(runs, COLOURS, strict=False)
    ]


def subset(comparison: Comparison) -> str:
    """What a title adds if some policies are left out."""
    count = sum(bool(outcome.run) for outcome in comparison.outcomes.values())
    return f" (the first {len(COLOURS)} of {count})" if count > len(COLOURS) else ""


def _style(name: str, outcome: Outcome, colour: str) -> dict[str, Any]:
    return {
        "label": caption(name, outcome),
        "color": colour,
        "linestyle": "--" if mark(outcome) else "-",
        "linewidth": 2.4 if name == OPTIMAL else 1.3,
    }


def caption(name: str, outcome: Outcome, gap: str = " ", width: int = 36) -> str:
    """The policy's name and any mark, as safe text."""
    short = name if len(name) <= width else f"{name[: width - 1]}…"
    why = textwrap.fill(f"({mark(outcome)})", width, max_lines=2, placeholder=" …)")
    return safe(f"{short}{gap}{why}" if mark(outcome) else short)


def legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    widest = max(len(line) for text in labels for line in text.splitlines())
    columns = min(max(105 // (widest + 6), 1), 4)
    figure.set_figheight(figure.get_figheight() + 0.2 * math.ceil(len(labels) / columns))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def reference(axes: Axes, level: float) -> None:
    if math.isfinite(level):
        axes.axhline(level, color=GREY, linewidth=0.8, linestyle=":", zorder=1)
