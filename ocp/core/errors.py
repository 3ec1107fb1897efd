"""The errors that users meet. `InputError` is exit status 2, and `NoAnswer` is 1."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, ClassVar

from ocp.core.outcome import Scope


@dataclass(frozen=True)
class Place:
    """Where a piece of input was written, as far as that is known."""

    file: str | None = None
    line: int | None = None
    key: str | None = None

    def __str__(self) -> str:
        parts = (self.file, self.line and f"line {self.line}", self.key)
        return ", ".join(part for part in parts if part)


class OcpError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(OcpError):
    """The input cannot be used: what was found, how to mend it, and where."""

    def __init__(self, cause: str, fix: str = "", place: Place | None = None) -> None:
        super().__init__(cause, fix, place)
        self.cause, self.fix, self.place = cause, fix, place or Place()

    def __str__(self) -> str:
        where = str(self.place)
        return f"{where}{': ' if where else ''}{self.cause} {self.fix}".strip()


class NoAnswer(OcpError):
    """The input is sound, but nothing passed the checks.

    `best` is the best attempt, where there is one. `result` is what the command saves and shows
    in place of an answer.
    """

    status: ClassVar[str]

    def __init__(self, reason: str, best: Any = None) -> None:
        super().__init__(reason)
        self.reason, self.best = reason, best
        self.result: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        """`best` and the result's figures hold compiled functions, and stay in this process."""
        portable = {"best": None, "result": self.result and self.result._without_figures()}
        return type(self), self.args, vars(self) | portable


class Infeasible(NoAnswer):
    """No admissible path meets the conditions."""

    status = "infeasible"
    scope: Scope | None = None

    def within(self, scope: Scope) -> "Infeasible":
        """This error, with the ground for its verdict."""
        self.scope = scope
        return self


class Failed(NoAnswer):
    """An answer may exist, but none was found that passes its checks."""

    status = "failed"


class Unsettled(Failed):
    """The search ended with nothing that passes, where another start may yet succeed."""


class Unidentified(NoAnswer):
    """The data do not determine a parameter."""

    status = "unidentified"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    if nearest := get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean '{folded[nearest[0]]}'?"
    return f"Use one of: {', '.join(names)}." if names else ""
