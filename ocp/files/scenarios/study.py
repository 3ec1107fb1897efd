"""The keys that `ocp study` reads: policies and rebuilding."""

from collections.abc import Collection, Mapping
from typing import Any

from ocp.core import policies
from ocp.core.expression import ZERO, Expr, names
from ocp.core.scenario import Scenario
from ocp.files.scenarios.conditions import Conditions
from ocp.files.scenarios.uncertainty import read_uncertainty
from ocp.files.tokens import quoted

MAX_POLICIES = 100
# Each key of a rule's timing: those that it needs, and an example of its value.
TIMING = {
    "every": ((), "1"),
    "lag": (("every",), "1"),
    "change": (("every", "previous"), "0.15"),
    "previous": (("every", "change"), "120000"),
}


def study(scope: Conditions, scenario: Scenario) -> policies.Study:
    data = scope.document.data
    given, rebuild, uncertainty = (
        data.get("policies") or {},
        data.get("rebuild"),
        data.get("uncertainty"),
    )
    if len(given) > MAX_POLICIES:
        raise scope.error("policies", f"There are more than {MAX_POLICIES}.", "Split the study.")
    found = policies.Study(
        {name: _policy(scope, scenario, name, policy) for name, policy in given.items()},
        None if rebuild is None else _rebuild(scope, rebuild),
        None if uncertainty is None else read_uncertainty(scope, uncertainty),
    )
    decided = any(isinstance(each.rule, policies.Periodic) for each in found.policies.values())
    if found.uncertainty and found.uncertainty.observation and not decided:
        cause = "Only a rule that decides now and then can see the stock with error."
        raise scope.error(
            "uncertainty.observation", cause, "Add `every: 1` to a rule, or remove this."
        )
    return found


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
    own = scope.document.data.get("controls") or {}
    timing = {word: rule.pop(word) for word in TIMING if word in rule and word not in own}
    is_best = "feedback" in rule and "feedback" not in own
    built = _best_rule(scope, key, rule) if is_best else build(scope, key, rule, variables)
    policy = policies.Policy(_timed(scope, key, built, timing, tuple(tune)), tune)
    for unused in sorted(tune.keys() - scope.used):
        cause = f"The rule does not use {quoted(unused)}."
        raise scope.error(f"{key}.tune.{unused}", cause, "Use it in the rule, or remove it.")
    return policy


def _best_rule(scope: Conditions, key: str, rule: Mapping[str, Any]) -> policies.Rule:
    if len(rule) > 1 or str(rule["feedback"]).lower() != "optimal":
        raise scope.error(key, "`feedback` is a whole rule.", "Write {feedback: optimal}.")
    return policies.OptimalFeedback()


def _timed(
    scope: Conditions,
    key: str,
    rule: policies.Rule,
    given: Mapping[str, Any],
    tuned: tuple[str, ...],
) -> policies.Rule:
    for word in given:
        for other in (other for other in TIMING[word][0] if other not in given):
            fix = f"Add it, as in `{other}: {TIMING[other][1]}`, or remove `{word}`."
            raise scope.error(f"{key}.{word}", f"`{word}` means nothing without `{other}`.", fix)
    if not given:
        return rule
    if isinstance(rule, policies.Escapement | policies.OpenAccess | policies.Periodic):
        fix = 'For a yearly escapement S, write {catch: "max(x - S, 0)", every: 1}.'
        raise scope.error(f"{key}.every", "This rule has no value that could be held.", fix)
    if "change" in given and len(scope.document.data.get("controls") or "E") > 1:
        raise scope.error(f"{key}.change", "`change` is for one control.", "Remove it.")
    every = scope.positive(f"{key}.every", given["every"])
    change, previous = (
        _not_negative(scope, f"{key}.{word}", given[word], tuned) if word in given else None
        for word in ("change", "previous")
    )
    if previous == ZERO:
        cause = "A value that moves by a share of itself can never leave 0."
        raise scope.error(f"{key}.previous", cause, "Give a positive one, or remove `change`.")
    lag = scope.positive(f"{key}.lag", given.get("lag", 0), or_zero=True)
    return policies.Periodic(rule, every, lag, change, previous)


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
        fix = "Give one of effort, catch, F, escapement, open_access, feedback or optimize."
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
    if kind == "F":
        return policies.Mortality(expr)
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
