import math
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocp
from ocp.core.calculus import derivative
from ocp.core.errors import InputError, Place
from ocp.core.expression import evaluate, names
from ocp.files.parser import parse, parse_comparisons
from ocp.files.scenarios import parse_expression
from ocp.files.scenarios.formulas import MAX_TREE_DEPTH

VALUES = {"x": 3.0, "K": 10.0, "δ": 0.5}


def parsed(text):
    return parse_expression(text, VALUES, Place(key="--demand"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("-x**2", -9),
        ("2^x^2", 512),
        ("2^-x", 0.125),
        ("K - x - 1", 6),
        ("K/x/2", 10 / 6),
        ("1 + 2*x^2", 19),
        ("K*-x", -30),
        ("35_000 + 6e-5 + .5", 35000.50006),
        ("clip(x,0,1) + min(K, x, 7) + max(x, 4)", 8),
        ("exp(log(x)) + sqrt(abs(-x*x)) + tanh(0)", 6),
        ("sin(pi/2) + cos(pi) + LN(x)", math.log(3)),
        ("K − 2×x² ÷ δ", -26),
        ("K" + " - x + 1" * 500, -990),
    ],
    ids=lambda value: str(value)[:30],
)
def test_arithmetic(text, value):
    assert evaluate(parsed(text), VALUES) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("x/k", "'k' .* Did you mean 'K'"),
        ("e^x", r"exp\(1\)"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("K(1 - x)", r"write K\*"),
        ("2x", r"products with \*"),
        ("10%", "fraction"),
        ("(x + 1", "closing bracket"),
        ("x +", "missing"),
        ("exp(x, 1)", "2 arguments"),
        ("9^9^9", "too large"),
        ("1e999", "too large"),
        ("x*log(-1)", "undefined"),
        ("35,000", "ambiguous"),
        ("0,3*K", "ambiguous"),
        ("min(35,000)", "ambiguous"),
        ("min(x, 35,500)", "ambiguous"),
        ("x.real", "Unexpected '.'"),
        ("len('abc')", "not a function"),
        ("x < 1", "Unexpected '<'"),
        ("(" * 4000 + "x" + ")" * 4000, "deeper than"),
        ("-" * 5000 + "x", "deeper than"),
        ("x*" * 4000 + "x", "levels"),
        ("x+" * 4000 + "x", "terms"),
        ("x+" * 50_000 + "x", "longer than"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_give_the_place_and_the_cause(text, says):
    with pytest.raises(InputError, match=f"^--demand: .*{says}"):
        parsed(text)


def test_a_chain_is_one_constraint_for_each_link():
    links = parse_comparisons("1 < x ≤ K")
    assert [(text, evaluate(slack, VALUES)) for text, slack in links] == [
        ("1 < x", 2),
        ("x <= K", 7),
    ]


@pytest.mark.parametrize("text", ["x", "x = 1", "x == 1", "x => 1", "x >=", "x >= 1 and x <= 2"])
def test_a_constraint_needs_an_inequality(text):
    with pytest.raises(InputError):
        parse_comparisons(text)


def test_the_deepest_tree_can_be_differentiated_twice():
    power = MAX_TREE_DEPTH
    second = derivative(derivative(parsed("*".join("x" * power)), "x"), "x")
    assert evaluate(second, {"x": 1.0}) == power * (power - 1)


PIECES = [*"+-*/^(),.<=_ xK09", "**", "1e308", "min(", "exp(", "clip(", "pi", "inf", "²", "٣"]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_tree_or_an_input_error(text):
    try:
        expr = parsed(text)
    except InputError:
        return
    assert names(expr) <= set(VALUES)
    assert isinstance(float(evaluate(expr, VALUES)), float)


@pytest.mark.parametrize("text", ["x(t - 2)", "r*N( t-tau )", "x[t + 1]", "x(t)"])
def test_a_delay_is_not_taken_for_a_product(text):
    with pytest.raises(InputError, match="Delays are not supported") as caught:
        parse(text)
    assert "product" not in str(caught.value)


def test_functions_of_time_are_not_delays():
    assert parse("LN(t - 2) + Sin(t)") == parse("log(t - 2) + sin(t)")
    with pytest.raises(InputError, match="Did you mean 'sin'"):
        parse("sine(t - 2)")


@pytest.mark.parametrize("step", ["tanh({})", "max({}, 0.1)", "1/{}", "{}^1.01"])
def test_the_deepest_expression_can_be_used_and_a_deeper_one_is_refused(step):
    def scenario(levels):
        chain = {f"p{i + 1}": step.format(f"p{i}") for i in range(levels)}
        parameters = {"p0": "t", **chain}
        return ocp.load("yellowfin-rebuild", parameters=parameters, salvage=f"p{levels}")

    deepest = scenario(MAX_TREE_DEPTH - 1).final
    slope = derivative(deepest, "t")
    copy = pickle.loads(pickle.dumps(slope))
    assert (copy, hash(copy)) == (slope, hash(slope))
    above, below = (evaluate(slope, {"t": 1.5 + h}) for h in (1e-5, -1e-5))
    curvature = evaluate(derivative(slope, "t"), {"t": 1.5})
    assert curvature == pytest.approx((above - below) / 2e-5, rel=1e-5)
    with pytest.raises(InputError, match="more than 40 levels"):
        scenario(900)
