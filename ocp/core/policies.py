"""The study keys of a scenario: policies, rebuilding and uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ocp.core.expression import Expr

# The stock and the fishing mortality at the start. Names with a space cannot be a user's.
PRESENT = PRESENT_STOCK, PRESENT_F = "present stock", "present F"


@dataclass(frozen=True)
class Feedback:
    """Each control, by name, as an expression in time and the states."""

    controls: Mapping[str, Expr]


@dataclass(frozen=True)
class Quota:
    """The catch that the fleet tries to take, in time and stock."""

    catch: Expr


@dataclass(frozen=True)
class Mortality:
    """The fishing mortality, catch ÷ stock, in time and stock."""

    rate: Expr


@dataclass(frozen=True)
class OptimalFeedback:
    """The rule that maximises the expected value under the scenario's noise."""


@dataclass(frozen=True)
class Periodic:
    """A rule whose value is set `every` so often, from the states of `lag` before, and then held.

    It moves by at most the share `change` of its last value, which is at first `previous`.
    """

    rule: Feedback | Quota | Mortality | OptimalFeedback
    every: float
    lag: float = 0.0
    change: Expr | None = None
    previous: Expr | None = None


@dataclass(frozen=True)
class Escapement:
    """Least effort below `level`, greatest above it, and held on it. None is the optimal level."""

    level: Expr | None


@dataclass(frozen=True)
class OpenAccess:
    """dE/dt = speed × profit, from `initial`."""

    speed: Expr
    initial: Expr


@dataclass(frozen=True)
class Restriction:
    """The optimum of the scenario with these keys merged in."""

    changes: Mapping[str, Any]


Rule = Feedback | Quota | Mortality | OptimalFeedback | Periodic | Escapement | OpenAccess


@dataclass(frozen=True)
class Policy:
    """`tune` gives the range of each free parameter that the rule's expressions use."""

    rule: Rule | Restriction
    tune: Mapping[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Rebuild:
    target: float
    deadlines: tuple[float, ...] = ()


@dataclass(frozen=True)
class Covariance:
    """The covariance of the logarithms of fitted parameters, among them the two `PRESENT` ones."""

    names: tuple[str, ...]
    matrix: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Uncertainty:
    """`parameters` is a coefficient of variation by name, or a fitted model's covariance."""

    noise: float = 0.0
    parameters: Mapping[str, float] | Covariance = field(default_factory=dict)
    limit: float | None = None
    runs: int = 2000
    seed: int = 0
    observation: float = 0.0


@dataclass(frozen=True)
class Study:
    policies: Mapping[str, Policy] = field(default_factory=dict)
    rebuild: Rebuild | None = None
    uncertainty: Uncertainty | None = None
