"""Scenarios that can be solved as written, but were probably meant otherwise."""

import math
from collections.abc import Iterator

from ocp.core.expression import Call, Expr, Name, evaluate, names
from ocp.core.policies import Periodic
from ocp.core.scenario import Scenario, Stock
from ocp.core.words import moment, number
from ocp.fishery.msy import carrying_capacity

CALENDAR = 1000  # a horizon that starts later than this is in calendar years
SLIVER = 1e-3  # of the unfished stock: no one means a stock as small as this
LARGEST_SHARE = 2


def likely_mistakes(scenario: Scenario) -> list[str]:
    """A sentence for each, which says what was probably meant."""
    start = scenario.horizon.start if scenario.horizon else 0.0
    values = {**scenario.parameters, "t": start}
    found = [*_discount(scenario, values), *_ramps(scenario, values), *_trends(scenario, start)]
    found += _percentages(scenario, values)
    if scenario.stock:
        capacity = float(carrying_capacity(scenario.stock.growth, values))
        found += [*_slivers(scenario, capacity), *_never_pays(scenario.stock, values, capacity)]
    return [*found, *scenario.warnings]


def _discount(scenario: Scenario, values: dict[str, float]) -> Iterator[str]:
    if (rate := float(evaluate(scenario.discount, values))) >= 1:
        yield (
            f"A discount of {rate:g} is a rate of {100 * rate:,.0f}%. For {rate:g}%, write "
            f"discount: {rate / 100:g}."
        )


def _percentages(scenario: Scenario, values: dict[str, float]) -> Iterator[str]:
    """Shares that are too large to be anything but percentages."""
    shares = {}
    if uncertainty := scenario.study.uncertainty:
        shares["uncertainty.noise"] = uncertainty.noise
        shares["uncertainty.observation"] = uncertainty.observation
    for name, policy in scenario.study.policies.items():
        change = policy.rule.change if isinstance(policy.rule, Periodic) else None
        if change is not None and names(change) <= values.keys():
            shares[f"policies.{name}.change"] = float(evaluate(change, values))
    for key, share in shares.items():
        if share > LARGEST_SHARE:
            yield f"{key} is {share:g}, or {share:,.0%}. For {share:g}%, write {share / 100:g}."


def _ramps(scenario: Scenario, values: dict[str, float]) -> Iterator[str]:
    for control in scenario.controls:
        size = abs(control.initial or (evaluate(control.upper, values) if control.upper else 0))
        if control.ramp is not None and control.ramp <= 1 and control.ramp < SLIVER * size:
            yield (
                f"A ramp of {control.ramp:g} lets {control.name} change by only that many units, "
                f"from about {number(size)}. For {100 * control.ramp:g}% of that, write "
                f"ramp: {control.ramp * size:g}."
            )


def _slivers(scenario: Scenario, capacity: float) -> Iterator[str]:
    (state,), study = scenario.states, scenario.study
    stocks = {
        "initial": state.initial,
        "terminal": next((end for end in state.terminal if 0 < end < math.inf), None),
        "rebuild.target": study.rebuild.target if study.rebuild else None,
        "uncertainty.limit": study.uncertainty.limit if study.uncertainty else None,
    }
    whole = "K" if "K" in scenario.parameters or "K" in str(scenario.input) else f"{capacity:g}"
    for key, stock in stocks.items():
        if stock and 0 < stock < SLIVER * capacity:
            meant = f"For that share of it, write {stock:g}*{whole}."
            yield (
                f"{key} is {stock:g}, but the unfished stock is {number(capacity)}. "
                + (meant if stock <= 2 else "See that both are in the same units.")
            )


def _never_pays(stock: Stock, values: dict[str, float], capacity: float) -> Iterator[str]:
    at = {**values, "x": capacity, "E": 0.0, "h": 0.0}
    earned = evaluate(stock.price * stock.catchability * capacity, at)
    cost = evaluate(stock.cost, at)
    if 0 < 10 * earned < cost:
        yield (
            f"Fishing never pays: even on the unfished stock a unit of effort earns "
            f"{number(earned)} and costs {number(cost)}. If the price is per kilogram and the "
            "stock is in tonnes, multiply the price by 1000."
        )


def _trends(scenario: Scenario, start: float) -> Iterator[str]:
    if start < CALENDAR:
        return
    parts = {"The objective": scenario.running, **{s.name: s.rate for s in scenario.states}}
    if stock := scenario.stock:
        parts = {"price": stock.price, "cost": stock.cost, "growth": stock.growth}
        parts["catchability"] = stock.catchability
    parts["discount"] = scenario.discount
    parts |= {f"{c.name}.max": c.upper for c in scenario.controls if c.upper}
    year = moment(start)
    for key, expr in parts.items():
        if _counts_from_zero(expr, scenario, start):
            yield (
                f"{key} has a trend in t, which is the calendar year and starts at {year}. "
                f"To count from the start, write (t - {year}) in place of t."
            )


def _counts_from_zero(expr: Expr, scenario: Scenario, start: float) -> bool:
    """Whether `t` stands anywhere but in a season, or in a sum that is small near the start."""
    if not isinstance(expr, Call) or expr.function in ("sin", "cos"):
        return expr == Name("t")
    is_in_time = names(expr) - scenario.parameters.keys() == {"t"}
    if expr.function in ("+", "-", "min", "max") and is_in_time:
        parts = [evaluate(part, {**scenario.parameters, "t": start}) for part in expr.args]
        if math.isclose(abs(parts[0]), abs(parts[1]), rel_tol=0.1):
            return False
    return any(_counts_from_zero(part, scenario, start) for part in expr.args)
