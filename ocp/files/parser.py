"""Text to expression trees, by recursive descent. Nothing is ever handed to Python to run.

comparison = sum (("<=" | ">=" | "<" | ">") sum)+
sum        = product (("+" | "-") product)*
product    = signed (("*" | "/") signed)*
signed     = ("+" | "-") signed | atom [("^" | "**") signed]
atom       = number | name | function "(" sum ("," sum)* ")" | "(" sum ")"
           | "if" "(" comparison "," sum "," sum ")"

Errors are raised with no place; the caller knows it.
"""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ocp.core.errors import InputError, suggestion
from ocp.core.expression import Call, Expr, Name, Number, call, evaluate
from ocp.files.numbers import parse_number
from ocp.files.tokens import Tokens, quoted

MAX_NESTING = 30
_LONG_SUM = 12  # longer sums are added pairwise, which keeps their trees shallow

FUNCTIONS = dict.fromkeys(("exp", "log", "sqrt", "sin", "cos", "tanh", "abs"), 1)
FUNCTIONS |= {"min": 2, "max": 2, "clip": 3}
RESERVED = {*FUNCTIONS, "pi", "inf", "t"}

_AT_A_TIME = re.compile(r"[(\[]\s*t\s*[-+)\]]")  # after the x of x(t - 2), x[t + 1] or x(t)
_NO_DELAYS = (
    "Delays are not supported. A name alone, such as x, is its value at time t. For a gradual "
    "lag of 2 on average, add a state that follows it, as in y: (x - y)/2."
)
_IF = "Write it as in if(x < 0.4*K, 1, 0), with <, <=, > or >=."


class Link(NamedTuple):
    """One comparison of a chain such as `a <= x <= b`."""

    wording: str
    left: Expr
    relation: str
    right: Expr

    @property
    def slack(self) -> Expr:
        """What is at least zero when the comparison holds."""
        return self.right - self.left if "<" in self.relation else self.left - self.right


@lru_cache(maxsize=512)
def parse(text: str) -> Expr:
    parser = _Parser(text)
    expr = parser.sum()
    parser.end()
    return expr


@lru_cache(maxsize=512)
def parse_comparisons(text: str) -> tuple[tuple[str, Expr], ...]:
    """Each link of `a <= x <= b`: its wording, and what is at least zero when it holds."""
    parser = _Parser(text)
    tokens, links = parser.tokens, parser.comparison()
    if tokens.next.text in ("=", "==", "!=") or (not links and tokens.next.kind == "end"):
        raise tokens.error("There is no <= or >=", "Write a constraint as in x >= 100000.")
    parser.end()
    return tuple((link.wording, link.slack) for link in links)


def parse_total(text: str) -> list[Link]:
    """The links of a condition that may also be an equation."""
    parser = _Parser(text)
    links = parser.comparison("=", "==")
    if not links and parser.tokens.next.kind == "end":
        raise parser.tokens.error("There is no <=, >= or =", "Write a total as in h <= 2000000.")
    parser.end()
    return links


def pairwise(function: str, terms: Sequence[Expr]) -> Expr:
    """An associative operation over many terms, as a tree of the least depth."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return Call(function, (pairwise(function, terms[:half]), pairwise(function, terms[half:])))


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens, self.nesting = Tokens(text), 0

    def end(self, symbol: str = "") -> None:
        """Pass the closing `symbol`, or else the end of the text."""
        if self.tokens.accept(symbol) is None:
            raise self.tokens.unexpected(after_operand=True)

    def comparison(self, *equalities: str) -> list[Link]:
        tokens, links = self.tokens, []
        start, left = tokens.next.start, self.sum()
        while relation := tokens.accept("<=", "<", ">=", ">", *equalities):
            middle, right = tokens.next.start, self.sum()
            wording = tokens.text[start : tokens.next.start].strip()
            links.append(Link(wording, left, relation, right))
            start, left = middle, right
        return links

    def sum(self) -> Expr:
        total, rest = self.product(), []
        while sign := self.tokens.accept("+", "-"):
            rest.append((sign, self.product()))
        if len(rest) >= _LONG_SUM:
            terms = (term if sign == "+" else self.apply("neg", term) for sign, term in rest)
            return pairwise("+", [total, *terms])
        for sign, term in rest:
            total = self.apply(sign, total, term)
        return total

    def product(self) -> Expr:
        total = self.signed()
        while operator := self.tokens.accept("*", "/"):
            total = self.apply(operator, total, self.signed())
        return total

    def signed(self) -> Expr:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise self.tokens.error(f"Nesting is deeper than {MAX_NESTING} levels", "Simplify it.")
        if sign := self.tokens.accept("+", "-"):
            expr = self.signed() if sign == "+" else self.apply("neg", self.signed())
        else:
            expr = self.atom()
            if self.tokens.accept("^", "**"):
                expr = self.apply("^", expr, self.signed())
        self.nesting -= 1
        return expr

    def atom(self) -> Expr:
        tokens = self.tokens
        if tokens.next.kind == "number":
            return self.number()
        if tokens.next.kind == "name":
            return self.named()
        if not tokens.accept("("):
            raise tokens.unexpected(after_operand=False)
        inner = self.sum()
        self.end(")")
        return inner

    def number(self) -> Number:
        token = self.tokens.take()
        if token.text[0] == "0" and token.text[1:2].isdigit():  # the tail of 35,000
            self.tokens.refuse_comma_in_number(max(token.start - 10, 0), self.tokens.next.start)
        value = parse_number(token.text)
        if value is None:
            raise self.tokens.error("A number is too large", "Keep numbers below 1e308.")
        return Number(value)

    def named(self) -> Expr:
        tokens, name = self.tokens, self.tokens.take().text
        if name.lower() == "if" and tokens.accept("("):
            return self.conditional()
        is_timed = name.lower() != "ln" and _AT_A_TIME.match(tokens.text, tokens.next.start)
        if is_timed and not suggestion(name[:80], FUNCTIONS).startswith("Did"):
            raise tokens.error(f"{quoted(name)} is given a time, as in a delay,", _NO_DELAYS)
        if self.tokens.accept("("):
            return self.function(name)
        if name in FUNCTIONS:
            raise self.tokens.error(f"'{name}' has no brackets", f"Write {name}(...).")
        return Number(math.pi) if name == "pi" else Name(name)

    def conditional(self) -> Expr:
        tokens, links, values = self.tokens, self.comparison(), []
        if tokens.next.text.lower() in ("and", "or", "&", "|"):
            fix = "Write a chain, as in if(1 < t < 2, 1, 0), or put one `if` inside another."
            raise tokens.error("Conditions cannot be joined", fix)
        if not links or tokens.next.text in ("=", "==", "!="):
            raise tokens.error("The condition of `if` is not an inequality", _IF)
        start = tokens.next.start
        while tokens.accept(","):
            values.append(self.sum())
        if len(values) > 2:
            tokens.refuse_comma_in_number(start, tokens.next.start)
        self.end(")")
        if len(values) != 2:
            raise tokens.error("`if` needs a condition and two values", _IF)
        then, otherwise = values
        for link in reversed(links):
            if "=" in link.relation:  # a >= b is the opposite of b > a
                opposite = link._replace(left=link.right, right=link.left)
                then = call("if", opposite.slack, otherwise, then)
            else:
                then = call("if", link.slack, then, otherwise)
        return then

    def function(self, written: str) -> Expr:
        name = "log" if written.lower() == "ln" else written.lower()
        if name not in FUNCTIONS:
            fix = f"{suggestion(name, FUNCTIONS)} For a product, write {written[:80]}*(...)."
            raise self.tokens.error(f"{quoted(written)} is not a function", fix)
        args = self.arguments(name)
        if name == "clip":
            return self.apply("min", self.apply("max", args[0], args[1]), args[2])
        return self.apply(name, *args) if len(args) <= 2 else pairwise(name, args)

    def arguments(self, function: str) -> list[Expr]:
        start, args, wanted = self.tokens.next.start, [self.sum()], FUNCTIONS[function]
        while self.tokens.accept(","):
            args.append(self.sum())
        if len(args) > wanted:
            self.tokens.refuse_comma_in_number(start, self.tokens.next.start)
        self.end(")")
        if len(args) < wanted or (len(args) > wanted and function not in ("min", "max")):
            cause = f"{function} is given {len(args)} argument{'s' * (len(args) > 1)}"
            raise self.tokens.error(cause, f"Give it {wanted}.")
        return args

    def apply(self, function: str, *args: Expr) -> Expr:
        """The operation, done at once if its arguments are plain numbers."""
        expr = Call(function, args)
        if not all(isinstance(arg, Number) for arg in args):
            return expr
        return Number(finite(float(evaluate(expr, {})), self.tokens.text))


def finite(value: float, text: str) -> float:
    """`value`, which is a constant part of the expression `text`."""
    if math.isnan(value):
        fix = "Look for 0/0, or the log, root or power of a negative number."
        raise InputError(f"{quoted(text)} is undefined.", fix)
    if math.isinf(value):
        fix = "Look for a division by zero, log(0) or a huge power."
        raise InputError(f"{quoted(text)} is infinite, or too large to compute.", fix)
    return value
