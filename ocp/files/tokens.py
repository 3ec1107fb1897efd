"""The words of an expression, and errors that point into it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ocp.core.errors import InputError, Place
from ocp.files.numbers import UNSIGNED, ambiguous_comma

MAX_LENGTH = 10_000

NAME = r"[^\W\d²³][^\W²³]*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>{UNSIGNED})|(?P<name>{NAME})|(?P<symbol>\*\*|[<>=!]=|=[<>]|\S))"
)
# What arrives when a formula is pasted from a paper or a word processor.
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/", "≤": "<=", "≥": ">=", "²": "^2", "³": "^3"}
)
_ADVICE = {
    "%": "Write a percentage as a fraction: 0.1 for 10%.",
    "=>": "Write >= for 'at least'.",
    "=<": "Write <= for 'at most'.",
    **dict.fromkeys(("<", "<=", ">", ">="), "For a condition, write as in if(t < 5, 1, 0)."),
    "[": "Use round brackets.",
    "'": "An expression holds numbers, names and arithmetic, but no text.",
}


class Token(NamedTuple):
    kind: str  # number, name, symbol or end
    text: str
    start: int


class Tokens:
    """A cursor over the tokens of `text`."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            cause = f"The expression is longer than {MAX_LENGTH:,} characters."
            raise InputError(cause, "Shorten it, or use a table.")
        self.text = text.translate(_TYPOGRAPHY).strip()
        self._rest = self._scan()
        self.next = next(self._rest)

    def _scan(self) -> Iterator[Token]:
        for match in _TOKEN.finditer(self.text):
            kind = str(match.lastgroup)
            yield Token(kind, match[kind], match.start(kind))
        while True:
            yield Token("end", "", len(self.text))

    def take(self) -> Token:
        taken, self.next = self.next, next(self._rest)
        return taken

    def accept(self, *symbols: str) -> str | None:
        return self.take().text if self.next.text in symbols else None

    def error(self, cause: str, fix: str) -> InputError:
        return InputError(f"{cause} in {quoted(self.text)}.", fix)

    def refuse_comma_in_number(self, start: int, end: int) -> None:
        if found := re.search(r"(?<![\w.])[0-9][0-9.]*(,[0-9.]+)+", self.text[start:end]):
            raise ambiguous_comma(found[0][:60], Place())

    def unexpected(self, after_operand: bool) -> InputError:
        token = self.next
        if token.text == ",":
            self.refuse_comma_in_number(max(token.start - 20, 0), token.start + 20)
        if token.kind == "end":
            missing = "A closing bracket" if after_operand else "A number or a name"
            return self.error(f"{missing} is missing", "Complete the expression.")
        fix = "Use numbers, names, brackets and + - * / ^."
        if after_operand and (token.kind != "symbol" or token.text == "("):
            fix = "Write products with *, and numbers with no units or spaces: 2*x, 35000."
        return self.error(f"Unexpected {quoted(token.text)}", _ADVICE.get(token.text, fix))


def quoted(found: object) -> str:
    """What was found, short enough for a message."""
    text = " ".join(str(found).split())
    return f"'{text if len(text) <= 80 else text[:77] + '...'}'"
