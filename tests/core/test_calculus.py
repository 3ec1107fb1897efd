import numpy as np
import pytest

from ocp.core.calculus import breaks, derivative
from ocp.core.expression import NUMPY, Name, Table, call, evaluate
from ocp.core.symbolic import CASADI
from ocp.files.parser import parse

BINARY = {"+", "-", "*", "/", "^", "min", "max"}
X, T = Name("x"), Name("t")


def applied(function):
    if function == "if":
        return parse("if(x > 1, x^2, sin(x))")
    arguments = call("*", X, X), call("+", X, 0.3)
    return call(function, *arguments[: 1 + (function in BINARY)])


@pytest.mark.parametrize("function", NUMPY)
@pytest.mark.parametrize("x", [0.4, 1.7])
def test_each_derivative_matches_a_difference(function, x):
    expr = applied(function)
    low, high = evaluate(expr, {"x": np.array([x - 1e-6, x + 1e-6])})
    slope = evaluate(derivative(expr, "x"), {"x": x})
    assert slope == pytest.approx((high - low) / 2e-6, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("function", NUMPY)
def test_casadi_and_numpy_agree(function):
    expr = applied(function)
    assert float(evaluate(expr, {"x": 1.7}, CASADI)) == pytest.approx(evaluate(expr, {"x": 1.7}))


def test_a_linear_table_is_flat_beyond_its_ends():
    slope = derivative(Table("linear", (0, 2, 3), (1, 5, 4)), "t")
    assert evaluate(slope, {"t": np.array([-1, 1, 2.5, 9])}).tolist() == [0, 2, -1, 0]


def test_breaks_are_entries_and_kinks_in_time_alone():
    exprs = [
        Table("steps", (0, 2.5, 99), (1, 2, 3)),
        call("abs", call("sin", call("*", Name("w"), T))),
        call("max", X, T),
    ]
    assert breaks(exprs, {"w": 1}, 0, 7) == pytest.approx([2.5, np.pi, 2 * np.pi], abs=1e-14)


def test_arithmetic_on_trees_builds_the_tree_of_the_formula():
    x, r = Name("x"), Name("r")
    assert r * x * (1 - x / 2) ** -r + 2**x == parse("r*x*(1 - x/2)^-r + 2^x")
    assert np.float64(3) / x - 1 == parse("3/x - 1")
