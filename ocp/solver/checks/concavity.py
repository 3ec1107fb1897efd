"""Whether concavity makes a path that meets the maximum principle the best of all.

It does if, at the path's own costates, H = L + λ·f is concave in the states and controls together
at every time, and so are the final value and every constraint (Mangasarian, 1966, SIAM Journal on
Control 4). An endless horizon also needs lim inf D·λ·(x − x*) ≥ 0 for every rival x (Seierstad and
Sydsæter, 1987, Optimal Control Theory with Economic Applications).

Concavity is derived from the expressions' form, and never from samples of the states: quadratic
terms by the eigenvalues of their Hessian, and others by the rules of composition (Grant, Boyd and
Ye, 2006, Disciplined convex programming).
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from ocp.core.calculus import derivative
from ocp.core.expression import Array, Call, Expr, Name, Number, evaluate, names
from ocp.solver.checks.candidate import Candidate
from ocp.solver.problem import Problem

Term = tuple[Expr, Array]  # with its weight at each time


def is_concave(problem: Problem, candidate: Candidate, endless: bool) -> bool:
    """`problem` has the candidate's states, and controls as they were stated."""
    system, path = candidate.system, candidate.path
    if system.free_end or system.problem.roots:
        return False
    costates = path.values[:, 1:-1, system.equations.LAMBDA].reshape(-1, len(problem.states))
    costates = costates * (np.abs(costates) > 1e-9 * np.abs(costates).max(axis=0))
    states = system.natural(path.values[:, 1:-1, system.equations.X]).reshape(costates.shape)
    costates = np.nan_to_num(costates / np.where(system.logged, states, 1))
    positive = {s.symbol for s, logged in zip(problem.states, system.logged, strict=True) if logged}
    along = _Form(problem, system.dates[0] + path.times[:, 1:-1].ravel(), positive)
    at_end, one = _Form(problem, system.dates[-1:], positive), np.ones(1)
    rates = zip((state.rate for state in problem.states), costates.T, strict=True)
    # A state that cannot run off in the costly direction must be dear to move far at all.
    pairs = zip(problem.states, costates[-1], strict=True)
    loose = {
        s.symbol for s, price in pairs if endless and not (price >= 0 and along.has_floor(s.symbol))
    }
    sides = [
        (condition.value, way * one)
        for condition in problem.end_conditions
        for way, bound in ((1, condition.lower), (-1, condition.upper))
        if math.isfinite(bound)
    ]
    return (
        along.is_concave([(problem.running, problem.sign * one), *rates], loose)
        and all(along.is_concave([(constraint.slack, one)]) for constraint in problem.constraints)
        and (endless or at_end.is_concave([(problem.final, problem.sign * one)]))
        and all(at_end.is_concave([side]) for side in sides)
    )


class _Form:
    """The problem's expressions, with their data taken at these times."""

    def __init__(self, problem: Problem, times: Array, positive: set[str]) -> None:
        self.problem, self.positive, self.count = problem, positive, len(times)
        self.variables = [s.symbol for s in problem.states] + [c.symbol for c in problem.controls]
        self.values = {**problem.parameters, **dict.fromkeys(self.variables, 1.0), "t": times}

    def has_floor(self, symbol: str) -> bool:
        slacks = [c.slack for c in self.problem.constraints if self._degree(c.slack) == 1]
        own = (slack for slack in slacks if names(slack) & set(self.variables) == {symbol})
        rising = (np.all(self._data(derivative(slack, symbol)) > 0) for slack in own)
        return symbol in self.positive or any(rising)

    def is_concave(self, terms: list[Term], strictly_in: set[str] | None = None) -> bool:
        hessian = np.zeros((self.count, len(self.variables), len(self.variables)))
        for part, weight in (part for term in terms for part in self._parts(*term)):
            if self._degree(part) == 2:
                own = [(k, name) for k, name in enumerate(self.variables) if name in names(part)]
                for (i, one), (j, other) in product(own, own):
                    hessian[:, i, j] += weight * self._data(
                        derivative(derivative(part, one), other)
                    )
            elif not all(self._bends(part, way) for way in (1, -1) if (way * weight > 0).any()):
                return False
        # Each variable is scaled to its own curvature, so that units cannot hide an eigenvalue.
        diagonal = np.abs(np.diagonal(hessian, axis1=1, axis2=2))
        if not np.isfinite(hessian).all() or hessian[diagonal == 0].any():
            return False
        sizes = np.sqrt(diagonal + (diagonal == 0))
        margin = np.diag([1e-6 * (name in (strictly_in or ())) for name in self.variables])
        scaled = hessian / sizes[:, None] / sizes[..., None] + margin
        return bool(np.linalg.eigvalsh(scaled).max() < 1e-12)

    def _data(self, expr: Expr) -> Array:
        return np.asarray(evaluate(expr, self.values) + np.zeros(self.count))

    def _parts(self, expr: Expr, weight: Array) -> Iterator[Term]:
        """The terms of a sum that are not straight lines, without their constant factors."""
        if self._degree(expr) <= 1:
            return
        match expr:
            case Call("+" | "-" as function, (a, b)):
                yield from self._parts(a, weight)
                yield from self._parts(b, weight if function == "+" else -weight)
            case Call("neg", (a,)):
                yield from self._parts(a, -weight)
            case Call("*", (a, b)) | Call("*", (b, a)) if 0 in map(self._degree, (a, b)):
                factor, rest = (a, b) if self._degree(a) == 0 else (b, a)
                yield from self._parts(rest, weight * self._data(factor))
            case Call("/", (a, b)) if self._degree(b) == 0:
                yield from self._parts(a, weight / self._data(b))
            case Call("/", (a, b)) if self._degree(a) == 0:
                yield b**-1, weight * self._data(a)
            case _:
                yield expr, weight

    def _degree(self, expr: Expr) -> float:
        """As a polynomial in the states and controls, or inf."""
        if not isinstance(expr, Call):
            return float(isinstance(expr, Name) and expr.name in self.variables)
        degrees = [self._degree(arg) for arg in expr.args]
        if expr.function in ("+", "-", "neg") or not any(degrees):
            return max(degrees)
        if expr.function == "*" or (expr.function == "/" and not degrees[1]):
            return sum(degrees)
        if expr.function == "^" and not degrees[1] and (self._data(expr.args[1]) == 2).all():
            return 2 * degrees[0]
        return math.inf

    def _bends(self, expr: Expr, way: int) -> bool:
        """Whether it is concave, or if `way` is −1 convex."""
        match expr, way:
            case (Call("log" | "sqrt" | "min", args), 1) | (Call("exp" | "max", args), -1):
                return all(self.is_concave([(arg, way * np.ones(1))]) for arg in args)
            case Call("abs", (a,)), -1:
                return self._degree(a) <= 1
            case Call("^", (base, power)), _ if self._degree(power) == 0:
                return all(self._power(base, p, way) for p in np.unique(self._data(power)).tolist())
        return False

    def _power(self, base: Expr, power: float, way: int) -> bool:
        """A fractional power has no meaning below zero, but a whole one must be kept from there."""
        is_positive = not power.is_integer() or self._is_positive(base)
        if power > 1:
            return way < 0 and self._degree(base) <= 1 and (is_positive or power % 2 == 0)
        is_concave = self.is_concave([(base, np.ones(1))])
        return is_concave and is_positive and way == (1 if power > 0 else -1)

    def _is_positive(self, expr: Expr) -> bool:
        floors = {c.symbol: c.lower or Number(-1.0) for c in self.problem.controls}
        if not isinstance(expr, Name):
            return False
        return (
            expr.name in self.positive
            or (self._data(floors.get(expr.name, Number(-1.0))) >= 0).all().item()
        )
