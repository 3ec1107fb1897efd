"""The terms in which a path is reported, whether it was solved for or derived."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["min", "max", "singular", "interior", "boundary", "ramp"]


@dataclass(frozen=True)
class Arc:
    """A stretch of time over which one control is set in one way."""

    kind: Kind
    start: float
    end: float


@dataclass(frozen=True)
class Scope:
    """Whether a verdict holds among all paths or only among nearby ones, and on what ground."""

    name: Literal["global", "local"]
    reason: str


@dataclass(frozen=True)
class Check:
    """A measured error and the most that it may be. A value that is not a number fails."""

    name: str
    value: float
    limit: float

    @property
    def passed(self) -> bool:
        return self.value <= self.limit
