"""A document's values as expression trees, with their names checked and their size limited."""

from collections.abc import Collection, Mapping

from ocp.core.errors import InputError, Place, suggestion
from ocp.core.expression import Call, Expr, Name, Number, call, evaluate, names
from ocp.files.parser import finite, parse
from ocp.files.tokens import quoted

# Derivatives are several times as deep as their expression, and are taken recursively.
MAX_TREE_DEPTH = 40
MAX_TREE_SIZE = 5_000

_MEANT = {
    "e": "For Euler's number write exp(1).",
    "inf": "inf can only stand alone, as a bound or a horizon.",
    "time": "Time is t.",
    "biomass": "The stock of a one-stock model is x.",
    "effort": "Effort in a one-stock model is E.",
    "catch": "Catch in a one-stock model is h.",
    **{name.lower(): f"Did you mean '{name}'?" for name in ("Fmsy", "Bmsy", "MSY")},
}


def parse_expression(text: str, allowed: Collection[str], place: Place) -> Expr:
    """The tree of `text`, which may use only the names `allowed`."""
    try:
        expr = parse(text)
        check_size(expr)
        check_names(expr, text, allowed)
    except InputError as error:
        raise InputError(error.cause, error.fix, place) from None
    return expr


def check_names(
    expr: Expr, text: str, allowed: Collection[str], variables: Collection[str] = ("t",)
) -> None:
    """`variables` are names that have a meaning elsewhere, if not here."""
    for name in sorted(name for name in names(expr) if name not in allowed):
        if name in variables:
            usable = [f"{variable}, " for variable in variables if variable in allowed]
            fix = f"Use only {''.join(usable)}numbers and parameters."
            raise InputError(f"{quoted(text)} uses '{name}', which has no meaning here.", fix)
        fix = _MEANT.get(name) or suggestion(name[:80], sorted(allowed)) or "Give a number."
        where = "" if name == text else f" in {quoted(text)}"
        raise InputError(f"The name {quoted(name)}{where} is not defined.", fix)


def check_size(expr: Expr) -> int:
    """The number of nodes, counted by level, so that any tree is refused quickly and safely."""
    level, size = [expr], 1
    for _ in range(MAX_TREE_DEPTH):
        level = [arg for node in level if isinstance(node, Call) for arg in node.args]
        size += len(level)
        if not level:
            return size
        if size > MAX_TREE_SIZE:
            break
    limit = f"{MAX_TREE_SIZE:,} terms" if size > MAX_TREE_SIZE else f"{MAX_TREE_DEPTH} levels"
    cause = f"With its parameters written out, the expression has more than {limit}."
    raise InputError(cause, "Simplify it.")


def check_constants(expr: Expr, text: str, constants: Mapping[str, float]) -> float | None:
    """Refuse a part that is undefined whatever the variables are, as 1/(m - 1) is at m = 1.

    Returns the value, if it is constant. A branch that is never taken may be undefined.
    """
    if isinstance(expr, Number):
        return expr.value
    if not isinstance(expr, Call):
        return constants.get(expr.name) if isinstance(expr, Name) else None
    values = [check_constants(expr.args[0], text, constants)]
    if expr.function == "if" and values[0] is not None:
        return check_constants(expr.args[1 if values[0] > 0 else 2], text, constants)
    values += [check_constants(arg, text, constants) for arg in expr.args[1:]]
    if len(known := [value for value in values if value is not None]) == len(values):
        return finite(float(evaluate(call(expr.function, *known), {})), text)
    if expr.function == "/" and values[1] == 0:
        raise InputError(f"{quoted(text)} divides by zero.", "Check it and its parameters.")
    return None
