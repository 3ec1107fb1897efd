"""A scenario for one stock, assembled into a general system."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ocp.core.antiderivative import area
from ocp.core.errors import suggestion
from ocp.core.expression import ONE, ZERO, Expr, Name, evaluate, names
from ocp.core.growth import AT_LIMIT, LAWS, Shape, law_name
from ocp.core.scenario import Control, Scenario, State, Stock
from ocp.core.words import number
from ocp.files.scenarios.conditions import Conditions
from ocp.files.scenarios.ends import Ends, totals
from ocp.files.scenarios.scope import first_guess
from ocp.files.tokens import quoted

VARIABLES = ("x", "E", "h")


def one_stock(scope: Conditions, name: str) -> Scenario:
    data = scope.document.data
    ends, given = Ends(scope), data.get("initial")
    if scope.means(given, "fitted"):
        given = scope.fitted("initial", "current", "biomass")
    is_fixed = "initial" in data and not isinstance(given, dict) and not scope.means(given, "free")
    is_fixed = is_fixed and not names(scope.expression("initial", given)) & scope.choices.keys()
    stock = _stock(scope, scope.positive("initial", given) if is_fixed else None)
    with scope.document.at("price"):
        benefit = scope.written_out(stock.benefit, {"h": stock.catch})
    state = State("biomass", "x", stock.growth - stock.catch)
    state = ends.starting("initial", state, given) if "initial" in data else state
    return Scenario(
        name,
        scope.document.stem,
        scope.constants,
        states=(_living(scope, ends.ending("terminal", state, data.get("terminal"))),),
        controls=(_effort(scope),),
        running=benefit - stock.cost * Name("E"),
        final=scope.expression("salvage", data.get("salvage", 0), ("t", "x")),
        constraints=scope.constraints({"h": stock.catch}),
        stock=stock,
        end_conditions=tuple(ends.conditions),
        totals=totals(scope, {"h": stock.catch}),
    )


def _stock(scope: Conditions, initial: float | None) -> Stock:
    model = scope.document.data["model"]
    law, growth = _growth(scope, model["growth"])
    if law is None and initial is not None:
        _check_defined(scope, growth, initial)
    catchability = _catchability(scope, model, initial)
    price, cost = _money(scope, "price", ("t", "h")), _money(scope, "cost", ("t", "x", "E"))
    catch = catchability * Name("E") * Name("x")
    priced = "price" in scope.document.data
    return Stock(law, growth, catchability, price, cost, catch, _surplus(scope, price), priced)


def _surplus(scope: Conditions, price: Expr) -> Expr | None:
    """At a price that the catch does not move, surplus is revenue."""
    goal = str(scope.document.data.get("maximize", "profit"))
    if goal.lower() not in ("profit", "surplus"):
        fix = "Give `profit` or `surplus`. Any other objective needs a model with `states`."
        raise scope.error("maximize", f"Found {quoted(goal)}.", fix)
    if goal.lower() == "profit" or "h" not in names(price):
        return None
    with scope.document.at("price"):
        surplus = area(price, "h", scope.constants)
    if not math.isfinite(evaluate(surplus, {**scope.constants, "t": scope.start, "h": 1e-9})):
        cause = "The area under this price is infinite, as it rises so fast at small catches."
        raise scope.error("price", cause, "Give it a ceiling, as in 1000*(0.01 + h/50000)^-2.")
    return surplus


def _growth(scope: Conditions, given: Any) -> tuple[str | None, Expr]:
    text = str(given)
    law = law_name(text)
    if law is None:
        hint = suggestion(text[:80], LAWS)
        is_word = text.replace("-", "").replace(" ", "").isalpha() and len(text) > 5
        if is_word and not {*text.replace("-", " ").split()} & {*scope.keys, "x"}:
            raise scope.error("model.growth", f"{quoted(text)} is not a growth law.", hint)
        return None, scope.expression("model.growth", given, ("t", "x"))
    for name in LAWS[law].parameters:
        _check_parameter(scope, name, f"{law} growth", LAWS[law].negative_r * (name == "r"))
    scope.used |= {*LAWS[law].parameters}
    if (shape := LAWS[law].shape) and _is_at_limit(scope, shape, LAWS[law].title):
        law = shape.to
    with scope.document.at("model.growth"):
        return law, scope.resolve(LAWS[law].growth, law, ("x",))


def _is_at_limit(scope: Conditions, shape: Shape, title: str) -> bool:
    """Whether the shape parameter stays at the value where its law is 0/0, and tends to another."""
    name, limit = shape.parameter, shape.limit
    excess = scope.derived.get(name, Name(name)) - limit
    least, most = scope.lowest(excess)[0], -scope.lowest(-excess)[0]
    if least > AT_LIMIT or most < -AT_LIMIT:
        return False
    if max(-least, most) > AT_LIMIT:
        cause = f"{name} meets or crosses {limit:g}, where {title} growth is 0/0."
        fix = f"Keep it on one side of {limit:g}, or type the growth."
        raise scope.error(scope.keys[name], cause, fix)
    return True


def _check_parameter(scope: Conditions, name: str, user: str, if_negative: str = "") -> None:
    if name not in scope.keys:
        alike = name.swapcase() in scope.keys
        fix = f"Names are case-sensitive: rename '{name.swapcase()}'." if alike else "Add it."
        raise scope.error("model.parameters", f"'{name}' is missing, and {user} needs it.", fix)
    least, when = scope.lowest(scope.derived.get(name, Name(name)))
    if not least > 0:
        fix = f"It must be positive in {user}. {if_negative if least < 0 else ''}".strip()
        raise scope.error(scope.keys[name], f"{name} is {_value(least)}{when}.", fix)


def _check_defined(scope: Conditions, growth: Expr, initial: float) -> None:
    if not math.isfinite(evaluate(growth, {**scope.constants, "x": initial, "t": scope.start})):
        cause = f"Growth is undefined at the initial stock, {number(initial)}."
        raise scope.error("model.growth", cause, "Check the expression and its parameters.")


def _catchability(scope: Conditions, model: Mapping[str, Any], initial: float | None) -> Expr:
    key, given = "model.catchability", model.get("catchability", "q")
    if (
        given == "q"
        and "q" not in scope.keys
        and not scope.document.data.keys() & {"cost", "effort"}
    ):
        return ONE  # advice needs no measure of effort, and fishing mortality serves as one
    if given == "q":
        _check_parameter(scope, "q", "catchability")
    expr = scope.expression(key, given, ("t", "x"))
    if initial is not None or "x" not in names(expr):
        least, when = scope.lowest(expr, x=initial or 0.0)
        if not least > 0:
            where = " at the initial stock" * ("x" in names(expr))
            raise scope.error(key, f"It is {_value(least)}{where}{when}.", "It must be positive.")
    return expr


def _money(scope: Conditions, key: str, variables: tuple[str, ...]) -> Expr:
    if key not in scope.document.data:
        return ZERO
    expr = scope.defined(key, scope.document.data[key], variables)
    if names(expr) <= scope.constants.keys() - scope.choices.keys():
        scope.positive(key, scope.document.data[key], or_zero=True)
    return expr


def _effort(scope: Conditions) -> Control:
    given = dict(scope.document.data.get("effort") or {})
    given["min"] = given.get("min") or 0
    effort = scope.control("effort", "effort", "E", given)
    least, when = scope.lowest(effort.lower) if effort.lower else (-math.inf, "")
    if least < 0:
        raise scope.error("effort.min", f"It is {_value(least)}{when}.", "Use 0 or more.")
    if effort.values and effort.values[0] < 0:
        raise scope.error("effort.values", f"One is {effort.values[0]:g}.", "Use 0 or more.")
    return effort


def _living(scope: Conditions, state: State) -> State:
    if (high := state.terminal[1]) < 0:
        raise scope.error("terminal", f"The stock is {number(high)}.", "It cannot be negative.")
    if state.initial_range and (high := state.initial_range[1]) <= 0:
        raise scope.error("initial", f"The max is {number(high)}.", "It must be positive.")
    if state.initial_range and not (state.initial or 0) > 0:
        return replace(state, initial=first_guess(0, state.initial_range[1]))
    return state


def _value(value: float) -> str:
    return "undefined" if math.isnan(value) else f"{value:.10g}"
