"""`ocp.feedback`: the rule that maximises the expected value under noise."""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ocp.commands.feedback.figures import draw_long_run, draw_rule, draw_value
from ocp.commands.feedback.sentences import conclusion
from ocp.commands.feedback.tables import rule_table, usual_states
from ocp.core.errors import InputError, Place
from ocp.core.expression import Array
from ocp.core.scenario import Scenario
from ocp.files.scenarios import Source, load
from ocp.fishery.analytic.singular import singular_stock
from ocp.fishery.golden_rule import is_linear
from ocp.fishery.problem import as_problem
from ocp.policy.feedback import OptimalRule, optimal_rule, require_feedback
from ocp.policy.long_run import LongRun, long_run
from ocp.report.contents import Report
from ocp.report.progress import activity
from ocp.report.result import Result, answering
from ocp.solver.bellman.feedback import is_positive
from ocp.studies.sweep.grid import Values, numbers

MOST_STATES = 10_000


class BestRule(Result):
    """`objective` is the expected value from the initial stock. The rule jumps at `thresholds`."""

    def __init__(self, found: OptimalRule, states: Array | None, blank: Report) -> None:
        self._found, self._states, self._blank, rule = found, states, blank, found.rule
        self.objective, self.checks = found.objective, found.checks
        with np.errstate(all="ignore"):
            self.thresholds: list[float] = rule.state(rule.thresholds(rule.start)).tolist()

    @cached_property
    def table(self) -> pd.DataFrame:
        """feedback.csv: the rule, the value and the shadow price, by time and stock."""
        states = usual_states(self._found, self._long_run) if self._states is None else self._states
        return rule_table(self._found, states)

    @cached_property
    def long_run(self) -> dict[str, dict[str, float]] | None:
        """By state, the `mean`, `p05`, `p50` and `p95` in the long run, if there is no end."""
        name = self._found.scenario.states[0].name
        return {name: self._long_run.summary()} if self._long_run else None

    @cached_property
    def _long_run(self) -> LongRun | None:
        return long_run(self._found.rule) if self._found.rule.motion.problem.stands_in else None

    def _report(self) -> Report:
        found, findings = self._found, self._findings()
        states = usual_states(found, self._long_run)
        figures = {"rule": partial(draw_rule, found, states, findings["golden_rule"])}
        figures["value"] = partial(draw_value, found, states)
        if self._long_run and len(self._long_run.states) > 1:
            figures["long-run"] = partial(draw_long_run, found, self._long_run, self.thresholds)
        return replace(
            self._blank,
            findings=findings,
            conclusion=list(conclusion(found, findings)),
            tables={"feedback": self.table},
            figures=figures,
            checks=self.checks,
        )

    def _findings(self) -> dict[str, Any]:
        found, spread, limit = self._found, self._long_run, self._found.uncertainty.limit
        findings: dict[str, Any] = {
            "objective": self.objective,
            "noise": found.rule.noise,
            "thresholds": self.thresholds,
            "golden_rule": _golden_rule(found.scenario, found.rule.start),
            "long_run": self.long_run,
            "dies_out": spread and found.rule.logged and spread.mean == 0,
            "below_limit": None,
            "fixed_plan": None,
        }
        if limit is not None:
            findings["below_limit"] = (
                spread.share_below(limit) if spread else found.ever_below_limit
            )
        if plan := found.fixed_plan:
            loss = found.rule.motion.problem.sign * (self.objective - plan[0])
            findings["fixed_plan"] = {"objective": plan[0], "standard_error": plan[1], "loss": loss}
        return findings


def feedback(scenario: Source, *, at: Values | None = None) -> BestRule:
    """Find the rule that gives the greatest expected value under `uncertainty.noise`.

    Args:
        scenario: A bundled name, a path, a dict, or what `ocp.load` returns. It has one stock or
            one state, and no terminal condition.
        at: The stocks at which to give the rule: numbers, or text such as "100000:500000:50000".
            By default, about 100 over the usual range.

    Raises `InputError` for bad input, and `Failed` if the rule does not pass its checks.
    """
    loaded = load(scenario)
    require_feedback(loaded)
    states = None if at is None else _states(loaded, at)
    blank = Report.on("feedback", loaded, at=states)
    with answering(blank), activity("Solving"):
        return BestRule(optimal_rule(loaded, states), states, blank)


def _states(scenario: Scenario, at: Values) -> Array:
    states = numbers(at, place := Place(key="--at"))
    least = 0.0 if is_positive(as_problem(scenario)) else -math.inf
    if len(states) > MOST_STATES or not (np.isfinite(states).all() and states.min() > least):
        cause = f"There are {len(states):,} values, from {states.min():g} to {states.max():g}."
        fix = f"Give at most {MOST_STATES:,}, each finite{' and above 0' * (least == 0)}."
        raise InputError(cause, fix, place)
    return states


def _golden_rule(scenario: Scenario, start: float) -> float | None:
    if scenario.stock is None or not is_linear(scenario.stock):
        return None
    return float(singular_stock(scenario, np.array([start]))[0])
