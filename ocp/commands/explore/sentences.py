"""The page's words, as fragments of HTML in which every name is escaped."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader

from ocp.commands.explore.answers import Answer
from ocp.commands.explore.dials import Dial, Setting
from ocp.commands.explore.policies import Overlay
from ocp.commands.solve.figures import MEANINGS, SHADES
from ocp.core.expression import ZERO
from ocp.core.scenario import Scenario
from ocp.core.words import number, printable
from ocp.policy.optima import shortfall
from ocp.report.text import grid, money

MOST_ARCS = 20  # in the table


@dataclass(frozen=True)
class Pin:
    setting: Setting
    answer: Answer


@cache
def templates() -> Environment:
    loader = PackageLoader("ocp.commands.explore")
    return Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def fragments(answer: Answer, pinned: str | None, overlay: Overlay | None) -> dict[str, str]:
    """By the id of the element that each one fills."""
    parts: Any = templates().get_template("parts.html").module
    arcs = None if answer.arcs is None else grid(answer.arcs, MOST_ARCS)
    made = {
        "verdict": parts.verdict(answer, *_worth(answer)),
        "reason": parts.reason(answer),
        "key": parts.key(answer, _shades(answer), pinned),
        "policies": parts.policies(overlay),
        "conclusion": parts.conclusion(answer, arcs),
    }
    return {name: printable(str(html)) for name, html in made.items()}


def of_pin(pin: Pin, dials: Sequence[Dial], setting: Setting, answer: Answer) -> str:
    """What was pinned, and how the present optimum differs from it."""
    assert pin.answer.numeric
    scenario, was = pin.answer.numeric.scenario, pin.answer.numeric.solution.objective
    moved = zip(dials, pin.setting, setting, strict=True)
    where = ", ".join(f"{d.label} = {number(d.value(a), 7)}" for d, a, b in moved if a != b)
    text = f"pinned{' at ' * bool(where)}{where}: {_worth(pin.answer)[1]}"
    if answer.numeric and (gain := shortfall(was, answer.numeric.solution.objective)):
        return f"{text} (now {money(scenario, abs(gain), 4)} {'more' if gain > 0 else 'less'})"
    return text


def _worth(answer: Answer) -> tuple[str, str]:
    if answer.numeric is None:
        return "", ""
    scenario, objective = answer.numeric.scenario, answer.numeric.solution.objective
    return _objective(scenario), money(scenario, objective, 4 if scenario.stock else 6)


def _objective(scenario: Scenario) -> str:
    if scenario.stock is None:
        return "Objective"
    if scenario.discount == ZERO:
        return "Total surplus" if scenario.stock.surplus else "Total profit"
    return "Present value"


def _shades(answer: Answer) -> dict[str, str]:
    arcs = answer.numeric.solution.arcs.values() if answer.numeric else ()
    kinds = {arc.kind for each in arcs for arc in each}
    return {MEANINGS.get(kind, kind): colour for kind, colour in SHADES.items() if kind in kinds}
