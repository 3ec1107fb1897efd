"""Growth laws and their integration as CasADi functions, so that derivatives are exact."""

from collections.abc import Callable
from functools import cache

import casadi

from ocp.core.calculus import derivative
from ocp.core.expression import evaluate
from ocp.core.growth import LAWS
from ocp.core.symbolic import CASADI, Symbolic


@cache
def growth(law: str) -> casadi.Function:
    """F(x, the law's parameters)."""
    x, parameters, symbols = _symbols(law)
    return casadi.Function("growth", [x, parameters], [evaluate(LAWS[law].growth, symbols, CASADI)])


@cache
def peak(law: str) -> casadi.Function:
    """Bmsy and MSY as functions of the law's parameters.

    Bisection finds where F′ is zero, and one Newton step from there has the exact gradient.
    """
    _, parameters, symbols = _symbols(law)
    slope, share = derivative(LAWS[law].growth, "x"), casadi.SX(0.5)
    for halving in range(2, 32):
        rising = casadi.sign(evaluate(slope, {**symbols, "x": share * symbols["K"]}, CASADI))
        share += rising / 2**halving
    near = {**symbols, "x": share * symbols["K"]}
    x = near["x"] - evaluate(slope, near, CASADI) / evaluate(derivative(slope, "x"), near, CASADI)
    return casadi.Function("peak", [parameters], [x, growth(law)(near["x"], parameters)])


def runge_kutta(
    rate: Callable[[Symbolic], Symbolic], x: Symbolic, h: Symbolic
) -> tuple[Symbolic, Symbolic]:
    """One classical fourth-order step: the new x, and the integral of x over the step."""
    k1 = rate(x)
    k2 = rate(x + h / 2 * k1)
    k3 = rate(x + h / 2 * k2)
    k4 = rate(x + h * k3)
    return x + h / 6 * (k1 + 2 * (k2 + k3) + k4), h * (x + h / 6 * (k1 + k2 + k3))


def law_parameters(law: str) -> Symbolic:
    return casadi.SX.sym("parameters", len(LAWS[law].parameters))


def _symbols(law: str) -> tuple[Symbolic, Symbolic, dict[str, Symbolic]]:
    x, parameters = casadi.SX.sym("x"), law_parameters(law)
    named = dict(zip(LAWS[law].parameters, casadi.vertsplit(parameters), strict=True))
    return x, parameters, {**named, "x": x}
