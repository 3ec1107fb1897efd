"""The study keys of a scenario: policies, rebuilding and uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ocp.core.expression import Expr


@dataclass(frozen=True)
class Feedback:
    """Each control, by name, as an expression in time and the states."""

    controls: Mapping[str, Expr]


@dataclass(frozen=True)
class Quota:
    """The catch that the fleet tries to take, in time and stock."""

    catch: Expr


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


Rule = Feedback | Quota | Escapement | OpenAccess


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
    """The covariance of the logarithms of fitted parameters."""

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


@dataclass(frozen=True)
class Study:
    policies: Mapping[str, Policy] = field(default_factory=dict)
    rebuild: Rebuild | None = None
    uncertainty: Uncertainty | None = None
