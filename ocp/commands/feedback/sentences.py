"""A feedback rule in words."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ocp.core.words import large, number
from ocp.policy.feedback import OptimalRule
from ocp.report.text import amount, money

MOST_THRESHOLDS = 3


def conclusion(found: OptimalRule, findings: Mapping[str, Any]) -> Iterator[str]:
    scenario = found.scenario
    with np.errstate(all="ignore"):
        yield from _rule(found, findings)
    worth = "expected present value" if scenario.stock else "expected objective"
    yield f"The {worth} is {money(scenario, findings['objective'], 4)}."
    if not findings["noise"]:
        yield "There is no noise, so the rule does what `ocp solve` does. Set uncertainty.noise."
    yield from _long_run(found, findings)
    if (plan := findings["fixed_plan"]) and not math.isfinite(plan["loss"]):
        yield "A fixed plan, which never looks at the stock again, can end in ruin."
    elif plan:
        share = (
            f" ({number(100 * plan['loss'] / abs(found.objective), 2)}%)" if found.objective else ""
        )
        yield (
            f"Watching the stock is worth {money(scenario, plan['loss'], 2)}{share}, with a "
            f"standard error of {large(plan['standard_error'], 1)}, against the best fixed plan "
            "found."
        )


def _rule(found: OptimalRule, findings: Mapping[str, Any]) -> Iterator[str]:
    rule, scenario, name = found.rule, found.scenario, found.scenario.states[0].name
    opening = (
        "The rule" if rule.motion.problem.stands_in else "The rule changes with time. At first it"
    )

    def levels(z: Any) -> str:
        controls = zip(
            scenario.controls, rule.choices(rule.start, np.atleast_1d(z)).controls, strict=True
        )
        return " and ".join(f"{c.name} to {number(float(u[0]))}" for c, u in controls)

    jumps = rule.thresholds(rule.start)
    if not len(jumps):
        first = scenario.states[0].initial or 0.0
        yield (
            f"{opening} has no threshold, and at the initial {name} of "
            f"{amount(scenario, name, first)} sets {levels(rule.coordinate(np.array(first)))}."
        )
    for z, stock in zip(jumps[:MOST_THRESHOLDS], findings["thresholds"], strict=False):
        yield (
            f"{opening} has a threshold at {name} = {amount(scenario, name, stock)}: it sets "
            f"{levels(z - 1e-9)} just below, and {levels(z + 1e-9)} just above."
        )
        opening = "It also"
    if findings["noise"] and len(jumps) == 1 and (golden := findings["golden_rule"] or 0) > 0:
        shift = 100 * (findings["thresholds"][0] / golden - 1)
        yield (
            f"That is {number(abs(shift), 2)}% {'above' if shift > 0 else 'below'} the golden "
            f"rule's {amount(scenario, name, golden)}, the stock that would be held with no noise."
        )


def _long_run(found: OptimalRule, findings: Mapping[str, Any]) -> Iterator[str]:
    scenario, name, chance = found.scenario, found.scenario.states[0].name, findings["below_limit"]
    spread = findings["long_run"] and findings["long_run"][name]
    if findings["dies_out"]:
        yield "Under the best rule, the stock dies out in the long run."
    elif spread and math.isinf(spread["mean"]):
        yield f"In the long run, {name} grows without limit."
    elif spread and spread["p05"] == spread["p95"]:
        yield f"In the long run, {name} settles at {amount(scenario, name, spread['mean'])}."
    elif spread:
        yield (
            f"In the long run {name} averages {amount(scenario, name, spread['mean'])}, and lies "
            f"between {number(spread['p05'])} and {number(spread['p95'])} for 90% of the time."
        )
    if chance is not None:
        limit = amount(scenario, name, found.uncertainty.limit or 0.0)
        when = "at any one time in the long run" if spread else "at some time before the end"
        yield f"The chance of being below {limit} {when} is {number(round(100 * chance, 3), 2)}%."
