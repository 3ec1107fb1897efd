"""A scenario for one stock, assembled into a general system."""

import math
from collections.abc import Mapping
from typing import Any

from ocp.core.errors import suggestion
from ocp.core.expression import Expr, Name, call, evaluate, names
from ocp.core.growth import GOMPERTZ_LIMIT, LAWS, law_name
from ocp.core.scenario import Control, Scenario, State, Stock
from ocp.core.words import number
from ocp.files.scenarios.conditions import Conditions
from ocp.files.tokens import quoted

VARIABLES = ("x", "E", "h")


def one_stock(scope: Conditions, name: str) -> Scenario:
    data = scope.document.data
    initial = scope.positive("initial", data["initial"]) if "initial" in data else None
    stock = _stock(scope, initial)
    with scope.document.at("price"):
        revenue = call("*", scope.written_out(stock.price, {"h": stock.catch}), stock.catch)
    rate = call("-", stock.growth, stock.catch)
    return Scenario(
        name,
        scope.document.stem,
        scope.constants,
        states=(State("biomass", "x", rate, initial, _terminal(scope)),),
        controls=(_effort(scope),),
        running=call("-", revenue, call("*", stock.cost, Name("E"))),
        final=scope.expression("salvage", data.get("salvage", 0), ("t", "x")),
        constraints=scope.constraints({"h": stock.catch}),
        stock=stock,
    )


def _stock(scope: Conditions, initial: float | None) -> Stock:
    model = scope.document.data["model"]
    law, growth = _growth(scope, model["growth"])
    if law is None and initial is not None:
        _check_defined(scope, growth, initial)
    catchability = _catchability(scope, model, initial)
    price, cost = _money(scope, "price", ("t", "h")), _money(scope, "cost", ("t", "x", "E"))
    catch = call("*", call("*", catchability, Name("E")), Name("x"))
    return Stock(law, growth, catchability, price, cost, catch)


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
        _check_parameter(scope, name, f"{law} growth")
    scope.used |= {*LAWS[law].parameters}
    if law == "pella-tomlinson" and _is_gompertz(scope):
        law = "gompertz"
    with scope.document.at("model.growth"):
        return law, scope.resolve(LAWS[law].growth, law, ("x",))


def _is_gompertz(scope: Conditions) -> bool:
    """Pella-Tomlinson growth is 0/0 at m = 1, and tends to Gompertz growth there."""
    excess = call("-", scope.derived.get("m", Name("m")), 1)
    least, most = scope.lowest(excess)[0], -scope.lowest(call("neg", excess))[0]
    if least > GOMPERTZ_LIMIT or most < -GOMPERTZ_LIMIT:
        return False
    if max(-least, most) > GOMPERTZ_LIMIT:
        cause = "m meets or crosses 1, where Pella-Tomlinson growth is 0/0."
        raise scope.error(scope.keys["m"], cause, "Keep it on one side of 1, or type the growth.")
    return True


def _check_parameter(scope: Conditions, name: str, user: str) -> None:
    if name not in scope.keys:
        alike = name.swapcase() in scope.keys
        fix = f"Names are case-sensitive: rename '{name.swapcase()}'." if alike else "Add it."
        raise scope.error("model.parameters", f"'{name}' is missing, and {user} needs it.", fix)
    least, when = scope.lowest(scope.derived.get(name, Name(name)))
    if not least > 0:
        fix = f"It must be positive in {user}."
        if (name, user) == ("r", "gompertz growth") and least < 0:
            fix += " That is r*x*log(K/x): if your source has log(x/K), reverse the sign of r."
        raise scope.error(scope.keys[name], f"{name} is {_value(least)}{when}.", fix)


def _check_defined(scope: Conditions, growth: Expr, initial: float) -> None:
    if not math.isfinite(evaluate(growth, {**scope.constants, "x": initial, "t": scope.start})):
        cause = f"Growth is undefined at the initial stock, {number(initial)}."
        raise scope.error("model.growth", cause, "Check the expression and its parameters.")


def _catchability(scope: Conditions, model: Mapping[str, Any], initial: float | None) -> Expr:
    key, given = "model.catchability", model.get("catchability", "q")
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
    expr = scope.defined(key, scope.document.data[key], variables)
    if names(expr) <= scope.constants.keys():
        scope.positive(key, scope.document.data[key], or_zero=True)
    return expr


def _effort(scope: Conditions) -> Control:
    given = dict(scope.document.data.get("effort") or {})
    given["min"] = given.get("min") or 0
    effort = scope.control("effort", "effort", "E", given)
    least, when = scope.lowest(effort.lower) if effort.lower else (-math.inf, "")
    if least < 0:
        raise scope.error("effort.min", f"It is {_value(least)}{when}.", "Use 0 or more.")
    return effort


def _terminal(scope: Conditions) -> tuple[float, float]:
    low, high = scope.terminal("terminal", scope.document.data.get("terminal"))
    if high < 0:
        raise scope.error("terminal", f"The stock is {number(high)}.", "It cannot be negative.")
    return low, high


def _value(value: float) -> str:
    return "undefined" if math.isnan(value) else f"{value:.10g}"
