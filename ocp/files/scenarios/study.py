"""The keys that `ocp study` reads: policies, rebuilding and uncertainty."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ocp.core import policies
from ocp.core.errors import suggestion
from ocp.core.expression import Expr, names
from ocp.core.scenario import Scenario
from ocp.files.scenarios.conditions import Conditions
from ocp.files.tokens import quoted

MAX_POLICIES = 100
MAX_RUNS = 1_000_000


def study(scope: Conditions, scenario: Scenario) -> policies.Study:
    data = scope.document.data
    given, rebuild, uncertainty = (
        data.get("policies") or {},
        data.get("rebuild"),
        data.get("uncertainty"),
    )
    if len(given) > MAX_POLICIES:
        raise scope.error("policies", f"There are more than {MAX_POLICIES}.", "Split the study.")
    return policies.Study(
        {name: _policy(scope, scenario, name, policy) for name, policy in given.items()},
        None if rebuild is None else _rebuild(scope, rebuild),
        None if uncertainty is None else _uncertainty(scope, uncertainty),
    )


def _policy(
    scope: Conditions, scenario: Scenario, name: str, given: Mapping[str, Any]
) -> policies.Policy:
    key, rule = f"policies.{name}", {k: value for k, value in given.items() if k != "tune"}
    if name in ("optimal", ""):
        cause = "A policy needs a name, and 'optimal' is the optimum's."
        raise scope.error(key, cause, "Choose another name.")
    if "optimize" in rule:
        if len(given) > 1:
            raise scope.error(key, "`optimize` is a whole policy.", "Remove the keys beside it.")
        return policies.Policy(_restriction(scope, rule["optimize"]))
    tune = {
        name: _range(scope, f"{key}.tune", name, ends)
        for name, ends in given.get("tune", {}).items()
    }
    scope.used -= tune.keys()
    variables = ("t", *(state.symbol for state in scenario.states), *tune)
    build = _stock_rule if scenario.stock else _system_rule
    policy = policies.Policy(build(scope, key, rule, variables), tune)
    for unused in sorted(tune.keys() - scope.used):
        cause = f"The rule does not use {quoted(unused)}."
        raise scope.error(f"{key}.tune.{unused}", cause, "Use it in the rule, or remove it.")
    return policy


def _restriction(scope: Conditions, changes: Mapping[str, Any]) -> policies.Restriction:
    """A policy's constraints add to the scenario's, which bind every policy."""
    if not changes.get("constraints"):
        return policies.Restriction(changes)
    lists = (scope.document.data.get("constraints") or [], changes["constraints"])
    both = [text for given in lists for text in (given if isinstance(given, list) else [given])]
    return policies.Restriction({**changes, "constraints": both})


def _range(scope: Conditions, tune: str, name: str, ends: Mapping[str, Any]) -> tuple[float, float]:
    key = f"{tune}.{name}"
    scope.check_name(key, name, {*scope.keys, *scope.variables})
    low, high = (scope.number(f"{key}.{end}", ends[end], scope.start) for end in ("min", "max"))
    if low > high:
        raise scope.crossed(key, ends)
    return low, high


def _stock_rule(
    scope: Conditions, policy: str, rule: Mapping[str, Any], variables: tuple[str, ...]
) -> policies.Rule:
    if len(rule) != 1:
        fix = "Give one of effort, catch, escapement, open_access or optimize."
        raise scope.error(policy, f"The policy has {len(rule)} rules.", fix)
    ((kind, given),) = rule.items()
    key, no_stock = f"{policy}.{kind}", [name for name in variables if name != "x"]
    if kind == "open_access":
        speed, initial = (
            _not_negative(scope, f"{key}.{k}", given[k], no_stock[1:]) for k in ("speed", "initial")
        )
        return policies.OpenAccess(speed, initial)
    if kind == "escapement":
        is_optimal = str(given).lower() == "optimal"
        return policies.Escapement(
            None if is_optimal else _not_negative(scope, key, given, no_stock)
        )
    expr = _not_negative(scope, key, given, variables)
    return policies.Quota(expr) if kind == "catch" else policies.Feedback({"effort": expr})


def _not_negative(scope: Conditions, key: str, given: Any, variables: Collection[str]) -> Expr:
    expr = scope.defined(key, given, variables)
    if names(expr) <= scope.constants.keys() - scope.choices.keys() and not isinstance(given, dict):
        scope.positive(key, given, or_zero=True)
    return expr


def _system_rule(
    scope: Conditions, key: str, rule: Mapping[str, Any], variables: tuple[str, ...]
) -> policies.Rule:
    controls = scope.document.data["controls"]
    given = scope.by_name(key, rule, controls)
    if missing := [name for name in controls if name not in given]:
        cause = f"There is no rule for {', '.join(missing)}."
        raise scope.error(key, cause, "Give one for every control.")
    return policies.Feedback(
        {u: scope.defined(f"{key}.{u}", given[u], variables) for u in controls}
    )


def _rebuild(scope: Conditions, given: Mapping[str, Any]) -> policies.Rebuild:
    deadlines = (scope.number("rebuild.deadlines", time) for time in given.get("deadlines", ()))
    return policies.Rebuild(scope.positive("rebuild.target", given["target"]), tuple(deadlines))


def _uncertainty(scope: Conditions, given: Mapping[str, Any]) -> policies.Uncertainty:
    usual, spreads = policies.Uncertainty(), given.get("parameters", {})
    limit = given.get("limit")
    return policies.Uncertainty(
        scope.positive("uncertainty.noise", given.get("noise", usual.noise), or_zero=True),
        _fitted(scope, spreads) if isinstance(spreads, str) else _spreads(scope, spreads),
        None if limit is None else scope.number("uncertainty.limit", limit, scope.start),
        _whole(scope, "uncertainty.runs", given.get("runs", usual.runs), 2, MAX_RUNS),
        _whole(scope, "uncertainty.seed", given.get("seed", usual.seed), 0, 2**53 - 1),
    )


def _whole(scope: Conditions, key: str, given: Any, least: int, most: int) -> int:
    value = scope.number(key, given)
    if not (value.is_integer() and least <= value <= most):
        fix = f"Give a whole number from {least} to {most:,}."
        raise scope.error(key, f"Found {quoted(given)}.", fix)
    return int(value)


def _spreads(scope: Conditions, given: Mapping[str, Any]) -> dict[str, float]:
    key = "uncertainty.parameters"
    for name in given:
        _check_drawable(scope, f"{key}.{name}", name)
    return {
        name: scope.positive(f"{key}.{name}.cv", given[name]["cv"], or_zero=True) for name in given
    }


def _check_drawable(scope: Conditions, key: str, name: str) -> None:
    if name in scope.derived:
        cause = f"{quoted(name)} is a table or an expression, so it cannot be drawn at random."
        raise scope.error(key, cause, "Multiply it by a constant parameter, and draw that.")
    if name not in scope.constants:
        nearest = suggestion(name[:80], scope.constants)
        fix = f"{nearest} To draw a price or a cost, make it a parameter."
        raise scope.error(key, f"{quoted(name)} is not a parameter.", fix.strip())


def _fitted(scope: Conditions, word: str) -> policies.Covariance:
    given = (scope.document.data["model"].get("fit") or {}).get("covariance")
    if word.lower() != "fitted" or not given:
        fix = "Give `fitted` with a model that `ocp fit` wrote, or write as in {r: {cv: 0.1}}."
        cause = (
            "The model has no covariance." if word.lower() == "fitted" else f"Found {quoted(word)}."
        )
        raise scope.error("uncertainty.parameters", cause, fix)
    key, drawn, rows = "model.fit.covariance", given["names"], given["matrix"]
    for name in drawn:
        _check_drawable(scope, f"{key}.names", name)
    if {len(drawn), len(set(drawn)), *map(len, rows)} != {len(rows)} or not _is_covariance(rows):
        fix = "It must be symmetric and positive semidefinite, with a row for each name."
        raise scope.error(f"{key}.matrix", "This is not a covariance matrix.", fix)
    return policies.Covariance(tuple(drawn), tuple(tuple(map(float, row)) for row in rows))


def _is_covariance(rows: list[list[float]]) -> bool:
    """Allows for entries that were rounded to six figures."""
    matrix = np.array(rows, dtype=float).reshape(len(rows), len(rows))
    matrix /= np.abs(matrix).max(initial=0) or 1
    is_symmetric = np.allclose(matrix, matrix.T, rtol=0, atol=1e-5)
    return is_symmetric and bool(np.all(np.linalg.eigvalsh(matrix) >= -1e-5))
