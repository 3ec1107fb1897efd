"""The area under an expression, ∫₀ʰ p(s) ds, as an expression.

Sums, constant multiples, and powers, exponentials and logarithms of a straight line a + b·s have
closed forms. So has a kink between two of them, by parting the range at the kink. Any other smooth
part is summed by Gauss's rule in s = h·τ², which also takes a root at zero.
"""

from collections.abc import Mapping

import numpy as np

from ocp.core.calculus import branches, derivative, kink
from ocp.core.errors import InputError
from ocp.core.expression import ZERO, Call, Expr, Name, call, evaluate, names, substitute, walk

GAUSS_POINTS = 16


def area(expr: Expr, name: str, constants: Mapping[str, float]) -> Expr:
    """The integral over `name` from zero. `constants` tell whether a power is −1."""
    primitive = _primitive(expr, name, constants)
    return primitive - substitute(primitive, {name: ZERO})


def _primitive(expr: Expr, name: str, constants: Mapping[str, float]) -> Expr:
    if name not in names(expr):
        return expr * Name(name)
    match expr:
        case Name():
            return expr**2 / 2
        case Call("+" | "-" | "neg" as function, args):
            return Call(function, tuple(_primitive(arg, name, constants) for arg in args))
        case Call("*" | "/" as function, (a, b)) if name not in names(b):
            return call(function, _primitive(a, name, constants), b)
        case Call("*", (a, b)) if name not in names(a):
            return a * _primitive(b, name, constants)
        case Call() if (switch := kink(expr)) and _is_line(switch, name):
            return _across_kink(expr, switch, name, constants)
    return _of_line(expr, name, constants) or _by_quadrature(expr, name)


def _is_line(expr: Expr, name: str) -> bool:
    slope = derivative(expr, name)
    return slope != ZERO and name not in names(slope)


def _of_line(expr: Expr, name: str, constants: Mapping[str, float]) -> Expr | None:
    match expr:
        case Call("exp", (line,)) if _is_line(line, name):
            return expr / derivative(line, name)
        case Call("log", (line,)) if _is_line(line, name):
            return line * (call("log", line + 1e-300) - 1) / derivative(line, name)
        case Call("sqrt", (line,)):
            return _of_line(line**0.5, name, constants)
        case Call("/", (a, Call("^", (line, power)))) if name not in names(a):
            return (inner := _of_line(line**-power, name, constants)) and a * inner
        case Call("/", (a, line)) if name not in names(a):
            return (inner := _of_line(line**-1, name, constants)) and a * inner
        case Call("^", (Call("/", (a, line)), power)) if name not in names(a, power):
            return _of_line((line / a) ** -power, name, constants)
        case Call("^", (line, power)) if _is_line(line, name) and name not in names(power):
            if names(power) <= constants.keys() and evaluate(power, constants) == -1:
                return call("log", line) / derivative(line, name)
            return line ** (power + 1) / ((power + 1) * derivative(line, name))
    return None


def _across_kink(expr: Call, switch: Expr, name: str, constants: Mapping[str, float]) -> Expr:
    slope = derivative(switch, name)
    root = call("max", -substitute(switch, {name: ZERO}) / slope, 0)
    above, below = (_primitive(branch, name, constants) for branch in branches(expr))

    def in_turn(first: Expr, second: Expr) -> Expr:
        beyond = second + substitute(first - second, {name: root})
        return call("if", Name(name) - root, beyond, first)

    return call("if", slope, in_turn(below, above), in_turn(above, below))


def _by_quadrature(expr: Expr, name: str) -> Expr:
    if any((switch := kink(node)) and name in names(switch) for node in walk(expr)):
        fix = (
            f"Use min, max or if only between straight lines in {name}, as in max(0, a - b*{name})."
        )
        raise InputError("The area under this price cannot be found.", fix)
    nodes, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS)
    terms: list[Expr] = [
        weight * share * substitute(expr, {name: share**2 * Name(name)})
        for share, weight in zip((nodes + 1) / 2, weights, strict=True)
    ]
    while len(terms) > 1:  # in pairs, which keeps the tree shallow
        terms = [a + b for a, b in zip(terms[::2], terms[1::2], strict=True)]
    return terms[0] * Name(name)
