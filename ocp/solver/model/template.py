"""A problem split into its form and its numbers.

Time is cut into pieces at every jump and kink of the data. On a piece a table is a straight line,
and a kink in time is one of its branches. So one form serves every piece, and every neighbour in a
sweep, and only a row of numbers differs. A kink in the states or controls is a blend of its two
branches, by a weight that model/kinks.py defines.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ocp.core.calculus import branches, breaks, kink
from ocp.core.errors import Failed
from ocp.core.expression import (
    NUMPY,
    ONE,
    Array,
    Call,
    Expr,
    Name,
    Number,
    Table,
    call,
    evaluate,
    names,
)
from ocp.core.scenario import State
from ocp.solver.problem import Problem
from ocp.solver.settings import MAX_PIECES, NUDGE


@dataclass(frozen=True)
class Template:
    """The form. `t` is the time since the start, and `#k` is the k-th number of a piece.

    A state with a `unit` is carried as log(x / unit), and its rate is then per capita. That keeps
    it positive, and keeps its relative accuracy however far it falls. The last numbers of a piece
    are the widths over which the kinks are smoothed.
    """

    states: tuple[str, ...]
    controls: tuple[str, ...]
    units: tuple[Expr | None, ...]
    rates: tuple[Expr, ...]
    running: Expr
    final: Expr
    discount: Expr
    slacks: tuple[Expr, ...]
    lower: tuple[Expr, ...]
    upper: tuple[Expr, ...]
    conditions: tuple[Expr, ...]  # at the end
    switches: tuple[Expr, ...]  # of the kinks: those along the path, and then those at its end
    along: int
    has_steps: bool  # whether any of them is an `if`
    has_roots: bool  # whether a control may stand under a fractional power
    numbers: int


def piece_edges(problem: Problem) -> Array:
    """The start, each time at which the data or a stepped control may jump, and the latest end."""
    start, end = problem.horizon.start, problem.horizon.latest
    marks = [c.start for c in problem.constraints]
    for step in (c.step for c in problem.controls if c.step is not None):
        count = min(math.ceil((end - start) / step), MAX_PIECES + 1)
        marks += [start + step * k for k in range(count)]
    times = tuple(sorted(marks))
    exprs = [*problem.expressions, problem.final, Table("steps", times, times)]
    inside = breaks(exprs, problem.parameters, start, end)
    if len(inside) >= MAX_PIECES:
        raise Failed(
            f"The tables and steps cut the horizon into more than {MAX_PIECES:,} pieces. "
            "Use fewer entries, a longer step or a shorter horizon."
        )
    return np.concatenate([[start], inside, [end]])


def separate(problem: Problem, edges: Array) -> tuple[Template, Array]:
    """The form, and a row of numbers for each piece."""
    pairs = [(s, s.name in problem.positive or stays_positive(problem, s)) for s in problem.states]
    pairs = [(s, log and s.name not in problem.roots) for s, log in pairs]
    lift = _Separator(problem, edges, {s.symbol for s, log in pairs if log})
    rates = tuple(lift(_per_capita(s.rate, s.symbol) if log else s.rate) for s, log in pairs)
    running = lift(call("*", problem.sign, problem.running))
    slacks = tuple(lift.enforced(c.slack, c.start) for c in problem.constraints)
    along = len(lift.switches)
    template = Template(
        states=tuple(s.symbol for s in problem.states),
        controls=tuple(c.symbol for c in problem.controls),
        units=tuple(lift.number(s.initial or 1.0) if log else None for s, log in pairs),
        rates=rates,
        running=running,
        final=lift(call("*", problem.sign, problem.final)),
        discount=lift(problem.discount),
        slacks=slacks,
        lower=tuple(lift(c.lower or Number(-math.inf)) for c in problem.controls),
        upper=tuple(lift(c.upper or Number(math.inf)) for c in problem.controls),
        conditions=tuple(lift(c.value) for c in problem.end_conditions),
        switches=tuple(lift.switches),
        along=along,
        has_steps=lift.has_steps,
        has_roots=lift.has_roots,
        numbers=len(lift.columns) + 2 * len(lift.switches),
    )
    numbers = np.full((len(edges) - 1, template.numbers), NUDGE)
    for k, column in enumerate(lift.columns):
        numbers[:, k] = column
    return template, numbers


class _Separator:
    """Rewrites expressions over numbered names, and collects their values on each piece."""

    def __init__(self, problem: Problem, edges: Array, logged: set[str]) -> None:
        self.problem, self.parameters, self.logged = problem, problem.parameters, logged
        self.switches: list[Expr] = []
        self.has_steps = self.has_roots = False
        self._samples: list[Array] = []  # of each switch
        self.starts, self.middles = edges[:-1], (edges[:-1] + edges[1:]) / 2
        self.columns: list[Array | float] = []
        self.clock = call("+", Name("t"), self.number(edges[0]))

    def __call__(self, expr: Expr) -> Expr:
        return self._settled(self._fold(expr))

    def number(self, value: Array | float) -> Expr:
        self.columns.append(value)
        return Name(f"#{len(self.columns) - 1}")

    def enforced(self, slack: Expr, start: float) -> Expr:
        """The slack, or 1 before it is enforced."""
        if start <= self.starts[0]:
            return self(slack)
        return self._choice(self.middles > start, self(slack), ONE)

    def _settled(self, part: Expr | float) -> Expr:
        """Zeros stay in the form, since they can change how a control enters."""
        if not isinstance(part, float):
            return part
        return Number(part) if part == 0 or math.isinf(part) else self.number(part)

    def _fold(self, expr: Expr) -> Expr | float:
        match expr:
            case Number(value):
                return float(value)
            case Name("t"):
                return self.clock
            case Name(name):
                return float(self.parameters[name]) if name in self.parameters else expr
            case Table():
                return self._line(expr)
        return self._operation(expr)

    def _operation(self, expr: Call) -> Expr | float:
        if (switch := kink(expr)) and names(expr) - self.parameters.keys():
            return self._kink(expr, switch)
        match expr:  # a control that is measured per unit of a state outlives its underflow too
            case Call("log" | "^" | "sqrt" as function, (Call("*", (Name(a), Name(b))), *power)):
                if b in self.logged and a in self.problem.per_capita:
                    one, other = (self(call(function, Name(each), *power)) for each in (a, b))
                    return one + other if function == "log" else one * other
        parts = [self._fold(arg) for arg in expr.args]
        if all(isinstance(part, float) for part in parts):
            return float(NUMPY[expr.function](*parts))
        if expr.function == "^" and isinstance(parts[1], float) and parts[1].is_integer():
            return call("^", self._settled(parts[0]), parts[1])
        args = tuple(map(self._settled, parts))
        if expr.function in ("^", "log") and (log := self._logarithm(expr.args[0])):
            return log if expr.function == "log" else call("exp", call("*", args[1], log))
        if expr.function in ("^", "sqrt"):
            self.has_roots |= any(c.symbol in names(expr.args[0]) for c in self.problem.controls)
            # At zero the slope of E·√E would otherwise be 0 × ∞.
            return Call(expr.function, (call("+", args[0], NUDGE), *args[1:]))
        return Call(expr.function, args)

    def _kink(self, expr: Call, switch: Expr) -> Expr | float:
        above, below = branches(expr)
        variables = names(switch) - self.parameters.keys()
        if not variables:
            return self._fold(above if evaluate(switch, self.parameters) > 0 else below)
        if variables == {"t"}:
            first = evaluate(switch, {**self.parameters, "t": self.middles}) > 0
            return self._choice(first, self(above), self(below))
        # An `if` whose branches differ by a multiple of its switch is a `max` or a `min`.
        if expr.function == "if" and (slope := _ratio(*map(self._sample, (above - below, switch)))):
            return self._fold(call("max" if slope > 0 else "min", above, below))
        j, ratio = self._switch(switch)
        self.has_steps |= expr.function == "if"
        above, below = map(self, (above, below) if ratio > 0 else (below, above))
        weight = Name(f"step {j}" if expr.function == "if" else f"weight {j}")
        bulge = {"max": 0.5, "abs": 1.0, "min": -0.5, "if": 0.0}[expr.function] * abs(ratio)
        blend = weight * above + (1 - weight) * below
        return blend + self.number(bulge) * Name(f"rounding {j}") if bulge else blend

    def _switch(self, switch: Expr) -> tuple[int, float]:
        """Its number, and its ratio to the one kept. Kinks that always coincide must be one."""
        sample = self._sample(switch)
        for j, known in enumerate(self._samples):
            if ratio := _ratio(sample, known):
                return j, ratio
        self.switches.append(self(switch))
        self._samples.append(sample)
        return len(self.switches) - 1, 1.0

    def _sample(self, expr: Expr) -> Array:
        """At the same scattered states and controls each time, on every piece."""
        problem, spread = self.problem, np.random.default_rng(0)
        values = problem.generic_values([1.0] * len(problem.controls))
        for name in sorted(values.keys() - self.parameters.keys()):
            values[name] = values[name] * spread.lognormal(0, 2, (12, len(self.middles)))
        return np.ravel(evaluate(expr, {**values, "t": self.middles}) + 0 * values[name])

    def _logarithm(self, expr: Expr) -> Expr | None:
        """The logarithm of a positive product as a sum, which outlives a state's underflow."""
        match expr:
            case Name(name) if name in self.logged:
                return Name(f"log {name}")
            case Call("*" | "/" as function, args) if names(expr) & self.logged:
                first, second = map(self._logarithm, args)
                return first and second and call("+" if function == "*" else "-", first, second)
        if names(expr) <= self.parameters.keys() and (value := evaluate(expr, self.parameters)) > 0:
            return self.number(math.log(value))
        return None

    def _choice(self, first: NDArray[np.bool_], one: Expr, other: Expr) -> Expr:
        return call("if", self.number(first.astype(float)), one, other)

    def _line(self, table: Table) -> Expr:
        level = self.number(table.at(self.middles))
        if table.kind == "steps":
            return level
        since = call("-", Name("t"), self.number(self.middles - self.starts[0]))
        return call("+", level, call("*", self.number(table.slope().at(self.middles)), since))


def _ratio(one: Array, other: Array) -> float:
    """Their ratio if it is the same throughout, and otherwise 0."""
    ratio = float(np.median(one / other))
    room = 1e-12 * (np.abs(one) + np.median(np.abs(one)))
    return ratio if (np.abs(one - ratio * other) <= room).all() else 0.0


def stays_positive(problem: Problem, state: State) -> bool:
    """Whether the state starts above zero and either cannot reach it or means nothing beyond."""
    if not (state.initial or 0) > 0 or state.terminal[1] <= 0:
        return False
    values = problem.generic_values([1.0] * len(problem.controls))
    values["t"] = problem.horizon.start + 0.371
    at = {**values, state.symbol: values[state.symbol] * np.array([1, 1e-90, -1e-6])}
    exprs = [state.rate, problem.running, *(s.rate for s in problem.states)]
    usual, faint, beyond = np.abs([evaluate(expr, at) * np.ones(3) for expr in exprs]).T
    undefined = (faint > 1e20 * usual) & (usual > 0) | np.isnan(beyond) & np.isfinite(usual)
    return bool(faint[0] < 1e-60 * usual[0] or undefined.any())


def _per_capita(rate: Expr, symbol: str) -> Expr:
    """rate / x with x cancelled where it is a factor, so that it survives x underflowing."""
    match rate:
        case Name(name) if name == symbol:
            return ONE
        case Call("+" | "-" | "neg" as function, args):
            return Call(function, tuple(_per_capita(arg, symbol) for arg in args))
        case Call("^", (Name(name), power)) if name == symbol:
            return call("^", Name(name), call("-", power, 1))
        case Call("*" | "/" as function, (first, second)) if _has_factor(first, symbol):
            return call(function, _per_capita(first, symbol), second)
        case Call("*", (first, second)):
            return call("*", first, _per_capita(second, symbol))
    return call("/", rate, Name(symbol))


def _has_factor(expr: Expr, symbol: str) -> bool:
    match expr:
        case Call("*", args):
            return any(_has_factor(arg, symbol) for arg in args)
        case Call("/" | "^" | "neg", args):
            return _has_factor(args[0], symbol)
    return expr == Name(symbol)
