"""A study's conclusion, in sentences."""

import math
from collections.abc import Iterator

from ocp.core.scenario import Scenario
from ocp.core.words import large, moment, number
from ocp.policy.clock import shown_until
from ocp.policy.comparison import OPTIMAL, Comparison
from ocp.policy.outcomes import Outcome
from ocp.policy.rebuilding import Rebuilding
from ocp.policy.risk import STEP_ERROR
from ocp.report.text import amount, money


def conclusion(comparison: Comparison) -> list[str]:
    sentences = [] if comparison.error else list(_ranking(comparison))
    for name, outcome in comparison.outcomes.items():
        if outcome.run or name != OPTIMAL:
            sentences += _remarks(name, outcome)
    if comparison.rebuilding:
        sentences += _rebuilding(comparison.scenario, comparison.rebuilding)
    return [*sentences, *_risk(comparison)]


def _ranking(comparison: Comparison) -> Iterator[str]:
    scenario, outcomes = comparison.scenario, dict(comparison.outcomes)
    optimum = outcomes.pop(OPTIMAL).run
    assert optimum is not None
    worth = "present value" if scenario.stock else "objective"
    yield f"The optimum's {worth} is {money(scenario, optimum.objective, 4)}."
    if (until := shown_until(scenario)) < math.inf:
        yield f"Values count all time; totals and figures stop at time {moment(until)}."
    if fair := [name for name, outcome in outcomes.items() if outcome.admissible]:
        name = min(fair, key=lambda name: outcomes[name].loss or 0.0)
        loss = _loss(scenario, outcomes[name])
        yield f"Of the policies that keep every condition, {name} loses least: {loss}."
    elif outcomes:
        yield "No other policy keeps every condition."
    elif not (scenario.study.rebuild or scenario.study.uncertainty):
        yield "To compare a rule with it, list the rule under the scenario's key `policies`."


def _loss(scenario: Scenario, outcome: Outcome) -> str:
    share = "" if outcome.loss_percent is None else f" ({number(outcome.loss_percent)}%)"
    return money(scenario, outcome.loss or 0.0) + share


def _remarks(name: str, outcome: Outcome) -> Iterator[str]:
    if not outcome.run:
        yield f"{name}: {outcome.status}. {outcome.reason}"
        return
    if mark(outcome) and (outcome.loss or 0.0) < 0:
        yield f"{name} looks better than the optimum only because it {mark(outcome)}."
    if outcome.run.collapse is not None:
        yield f"Under {name} the stock is gone by time {moment(outcome.run.collapse)}."
    elif outcome.scenario and outcome.measures and outcome.measures.collapsed:
        left = amount(outcome.scenario, "biomass", outcome.run.final["biomass"])
        yield f"Under {name} the stock collapses, to {left}."
    if outcome.tuned:
        values = ", ".join(f"{key} = {number(value, 4)}" for key, value in outcome.tuned.items())
        yield f"{name} is best with {values}."
    yield from (f"{name}: {note}" for note in notes(outcome))


def _rebuilding(scenario: Scenario, rebuilding: Rebuilding) -> Iterator[str]:
    target = amount(scenario, "biomass", rebuilding.target)
    least, unit = rebuilding.least_time, scenario.units.get("time")
    if least is None:
        yield f"The least time to reach {target} was not found. {rebuilding.reason}"
    elif least == math.inf:
        yield f"The stock does not reach {target}, even with the least effort."
    else:
        yield f"The least time to reach {target} is {number(least)}{f' ({unit})' if unit else ''}."
    for row in rebuilding.deadlines:
        if row.objective is None:
            yield f"Deadline {row.deadline:.7g}: {row.status}. {row.reason}"


def _risk(comparison: Comparison) -> Iterator[str]:
    uncertainty, outcomes = comparison.scenario.study.uncertainty, comparison.outcomes
    risks = {name: outcome.risk for name, outcome in outcomes.items() if outcome.risk}
    if not (uncertainty and risks):
        return

    def named(name: str) -> str:
        return f"{name} (which {mark(outcomes[name])})" if mark(outcomes[name]) else name

    best = max(risks, key=lambda name: risks[name].objective.mean)
    value = risks[best].objective
    yield (
        f"Over {uncertainty.runs:,} runs, {named(best)} has the highest mean value: "
        f"{money(comparison.scenario, value.mean)} ± {large(value.standard_errors['mean'], 2)}."
    )
    if comparison.best_rule in risks and (plan := risks.get(OPTIMAL)) and plan.loss is not None:
        yield (
            f"Mean losses are against {comparison.best_rule}, the best rule. The optimum, kept as "
            f"a fixed plan, loses {money(comparison.scenario, plan.loss)}."
        )
    if uncertainty.limit is not None:
        chances = {name: 100 * (risk.below_limit or 0.0) for name, risk in risks.items()}
        ends = dict.fromkeys(pick(chances, key=chances.__getitem__) for pick in (min, max))
        span = " to ".join(f"{chances[name]:.1f}% under {named(name)}" for name in ends)
        same = f"is {chances[best]:.1f}%{' under every policy' * (len(chances) > 1)}"
        limit = amount(comparison.scenario, "biomass", uncertainty.limit)
        finding = f"ranges from {span}" if len(ends) > 1 else same
        yield f"The chance of ever falling below {limit} {finding}."


def mark(outcome: Outcome) -> str:
    """Why the loss is not a fair one, in a few words; empty if it is."""
    misses = ["misses the terminal condition"] if outcome.meets_terminal is False else []
    return "; ".join([*misses, *(f"breaks {what}" for what in outcome.breaks)])


def notes(outcome: Outcome) -> Iterator[str]:
    for name in outcome.at_range_end:
        yield f"The best {name} is at the end of its range, {number(outcome.tuned[name])}."
    if not outcome.converged:
        yield "Tuning stopped at its limit of work, so better values may exist."
    if outcome.no_risk:
        yield f"Risk is not given. {outcome.no_risk}"
    if outcome.risk and outcome.risk.step_error > STEP_ERROR:
        yield f"The time step may bias its risk figures by about {outcome.risk.step_error:.1%}."
