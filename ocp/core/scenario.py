"""A scenario, validated and ready to compute with. It is plain, immutable, picklable data.

Every scenario is a general system. A one-stock scenario also keeps the parts that the system was
assembled from, in `stock`.

Expressions use `t`, the states' and controls' symbols, and the names in `Scenario.parameters`.
A parameter that was given as a table, or as an expression in other names, is written out in full
wherever it is used, so `parameters` holds only independent constants. A constant that is to be
chosen stands there at a first guess, as a start that is to be chosen does in `State.initial`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from ocp.core.errors import InputError, Place
from ocp.core.expression import ZERO, Expr, Name
from ocp.core.policies import Study


@dataclass(frozen=True)
class State:
    """`name` labels results and `symbol` stands in expressions: for one stock, biomass and x."""

    name: str
    symbol: str
    rate: Expr
    initial: float | None = None
    terminal: tuple[float, float] = (-math.inf, math.inf)  # equal ends fix the final value
    initial_range: tuple[float, float] | None = None  # if the start is chosen, where from

    @property
    def at_start(self) -> Name:
        """What stands for its initial value in a condition at the end."""
        return Name(f"initial {self.symbol}")


@dataclass(frozen=True)
class Control:
    """For one stock, effort and E. Bounds may depend on `t`, and None is no bound."""

    name: str
    symbol: str
    lower: Expr | None = None
    upper: Expr | None = None
    step: float | None = None
    ramp: float | None = None
    initial: float | None = None
    values: tuple[float, ...] | None = None  # the only levels allowed, ascending


@dataclass(frozen=True)
class Constraint:
    """`slack` ≥ 0 at all times from `start` on. `text` is the user's own wording."""

    text: str
    slack: Expr
    start: float = -math.inf
    bound: tuple[str, Literal["min", "max"]] | None = None  # of a control, if it stands for one


@dataclass(frozen=True)
class Condition:
    """lower ≤ value − offset ≤ upper, where `value` is taken at the end or summed over time."""

    text: str
    value: Expr
    lower: float = -math.inf
    upper: float = math.inf
    offset: Expr = ZERO  # in constants alone


@dataclass(frozen=True)
class Choice:
    """A constant that is chosen with the path. Its name stands in expressions."""

    name: str
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class Horizon:
    """The end lies between `earliest` and `latest`: equal if it is fixed, both inf if endless."""

    start: float
    earliest: float
    latest: float


@dataclass(frozen=True)
class Stock:
    """One stock: dx/dt = growth − h and profit = price·h − cost·E, where h = catchability·E·x."""

    law: str | None  # the name of the growth law, or None if it was typed
    growth: Expr  # in x and t
    catchability: Expr  # in x and t
    price: Expr  # in t and h
    cost: Expr  # in t, x and E
    catch: Expr  # h written out, in t, x and E
    surplus: Expr | None = None  # the area under `price`, in t and h, if it counts as the benefit
    priced: bool = True  # or else `price` and `cost` were not given, and are zero

    @property
    def benefit(self) -> Expr:
        """What the catch h adds to the objective."""
        return self.surplus or self.price * Name("h")


@dataclass(frozen=True)
class Scenario:
    """Optimise ∫ D·running dt + D(T)·final, where D = exp(−∫ discount) from the start.

    `states`, `running`, `final` and `constraints` never use `h`: it is written out.
    """

    name: str  # for people
    stem: str  # safe as a folder's name: results go to results/STEM
    parameters: Mapping[str, float]
    states: tuple[State, ...]
    controls: tuple[Control, ...]
    running: Expr
    final: Expr = ZERO
    sense: Literal["maximize", "minimize"] = "maximize"
    discount: Expr = ZERO
    horizon: Horizon | None = None
    constraints: tuple[Constraint, ...] = ()
    stock: Stock | None = None
    study: Study = field(default_factory=Study)
    units: Mapping[str, str] = field(default_factory=dict)  # labels, by state, control or "time"
    input: Mapping[str, Any] = field(default_factory=dict)  # self-contained; loads to the same
    sources: tuple[Path, ...] = ()  # the files that were read, never to be written over
    places: Mapping[str, Place] = field(default_factory=dict, compare=False)  # by dotted key
    end_conditions: tuple[Condition, ...] = ()  # on expressions of the final states
    totals: tuple[Condition, ...] = ()  # on the undiscounted integral of each value
    choices: tuple[Choice, ...] = ()
    warnings: tuple[str, ...] = ()  # of what was written but has no effect

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    @property
    def extension(self) -> str | None:
        """The first key that takes the scenario beyond paths from one start to a range of ends."""
        keys = {
            "choose": self.choices,
            "initial": any(state.initial_range for state in self.states),
            "totals": self.totals,
            "terminal": self.end_conditions,
        }
        return next((key for key, is_used in keys.items() if is_used), None)

    def decided(self, chosen: Mapping[str, float], initial: Mapping[str, float]) -> "Scenario":
        """The scenario with its choices made. Both mappings are by name."""
        states = (replace(s, initial=initial[s.name], initial_range=None) for s in self.states)
        return replace(
            self, parameters={**self.parameters, **chosen}, choices=(), states=tuple(states)
        )

    def error(self, key: str, cause: str, fix: str) -> InputError:
        """An error that points at `key`, or at the file if the key is absent from it."""
        file = self.places["model"].file if "model" in self.places else None
        return InputError(cause, fix, self.places.get(key, Place(file, None, key)))
