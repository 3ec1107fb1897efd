"""The economics of holding one stock at x, for many sets of parameters at once.

Holding takes the effort E(x) = F/(q·x) and earns the rent R(x) = π(x, E(x)). With the shadow price
λ = π_E/h_E, the golden rule is R′(x) − δ·λ = 0. Open access, δ = ∞, ends at zero profit.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ocp.core.calculus import derivative
from ocp.core.expression import ZERO, Array, Expr, Name, Number, call, closure, evaluate, names
from ocp.core.roots import Index, Mask, bisect
from ocp.core.scenario import Scenario
from ocp.fishery.steady.autonomy import require_autonomous

TRACE = 1e-100  # stands for no effort or no stock, where 1/sqrt(h) or log(x) has no value
SIZES = np.geomspace(1e-20, 1e25, 181)  # a typed growth law says nothing of its units
Formula = Callable[[Mapping[str, Any]], Any]


@dataclass(frozen=True)
class Fishery:
    """Each value is a number, or an array with an entry for each member of the family."""

    formulas: Mapping[str, Formula]
    slacks: Mapping[str, Formula]  # the user's constraints, by their wording
    values: Mapping[str, Any]
    discount: Any
    capacity: Any  # the unfished stock; nan where growth never ends

    @classmethod
    def of(cls, scenario: Scenario, varied: Mapping[str, Any]) -> "Fishery":
        require_autonomous(scenario)
        assert scenario.stock is not None
        values = {**scenario.parameters, **varied}
        return cls(
            {name: closure(expr) for name, expr in _formulas(scenario).items()},
            {constraint.text: closure(constraint.slack) for constraint in scenario.constraints},
            values,
            evaluate(scenario.discount, values),
            _capacity(scenario.stock.growth, values),
        )

    def take(self, members: Index) -> "Fishery":
        """Those members, in the shape of `members`."""

        def pick(value: Any) -> Any:
            return value[members] if np.ndim(value) else value

        values = {name: pick(value) for name, value in self.values.items()}
        discount, capacity = pick(self.discount), pick(self.capacity)
        return replace(self, values=values, discount=discount, capacity=capacity)

    def unlimited(self) -> "Fishery":
        """The same with no constraints, and with any effort allowed."""
        bounds = {"least": closure(ZERO), "most": closure(Number(np.inf))}
        return replace(self, formulas={**self.formulas, **bounds}, slacks={})

    def value(self, name: str, x: Any = 0.0, effort: Any = 0.0) -> Any:
        return self.formulas[name]({**self.values, "x": x, "E": effort})

    def effort(self, x: Any) -> Array:
        """What holds the stock at x. It is negative where the stock falls even unfished."""
        effort = self.value("growth", x) / (self.value("catchability", x) * x)
        return np.where(x >= self.capacity, 0.0, effort)

    def profit(self, x: Any, effort: Any) -> Array:
        return np.where(effort == 0, 0.0, self.value("profit", x, effort))

    def shadow_price(self, x: Any, effort: Any) -> Any:
        return self.value("profit_E", x, effort) / (self.value("catchability", x) * x)

    def golden(self, x: Any) -> Array:
        """R′ − δ·λ, which is positive where a larger stock would be better."""
        effort = self.effort(x)
        effort = np.where(effort == 0, TRACE, effort)
        drift = self.value("growth_x", x) - self.value("catch_x", x, effort) - self.discount
        golden: Array = self.value("profit_x", x, effort) + self.shadow_price(x, effort) * drift
        if np.isinf(self.discount).any():
            return np.where(np.isinf(self.discount), -self.margin(x, effort), golden)
        return golden

    def margin(self, x: Any, effort: Any) -> Any:
        """Profit per unit of effort."""
        return self.value("profit", x, effort) / effort

    def slack(self, limit: str, x: Any, effort: Any) -> Any:
        """How far inside a limit this is. `limit` is min, max or a constraint's wording."""
        if limit in self.slacks:
            return self.slacks[limit]({**self.values, "x": x, "E": effort})
        return effort - self.value("least") if limit == "min" else self.value("most") - effort

    def held(self, limit: str, x: Any) -> Any:
        return self.slack(limit, x, self.effort(x))

    @property
    def limits(self) -> tuple[str, ...]:
        return ("min", "max", *self.slacks)

    def allows(self, x: Array) -> Mask:
        """Whether x can be held. Rounding is forgiven, so that two limits may coincide."""
        near = [x * (1 - 1e-12), x, x * (1 + 1e-12)]
        allowed = np.ones(x.shape, bool)
        for limit in self.limits:
            allowed &= np.any([np.broadcast_to(self.held(limit, s) >= 0, x.shape) for s in near], 0)
        return allowed

    def obeys(self, x: Any, effort: Any) -> Any:
        """Whether the user's constraints permit this effort at this stock, held or not."""
        obeyed = np.True_
        for limit in self.slacks:
            obeyed = obeyed & (self.slack(limit, x, effort) >= 0)
        return obeyed

    def clip(self, effort: Any) -> Any:
        return np.clip(effort, self.value("least"), self.value("most"))


def _formulas(scenario: Scenario) -> dict[str, Expr]:
    stock, (effort,) = scenario.stock, scenario.controls
    assert stock is not None
    return {
        "growth": stock.growth,
        "growth_x": derivative(stock.growth, "x"),
        "catchability": stock.catchability,
        "catch": stock.catch,
        "catch_x": derivative(stock.catch, "x"),
        "outlay": call("*", stock.cost, Name("E")),
        "profit": scenario.running,
        "profit_x": derivative(scenario.running, "x"),
        "profit_E": derivative(scenario.running, "E"),
        "least": effort.lower or ZERO,
        "most": effort.upper or Number(np.inf),
    }


def _capacity(growth: Expr, values: Mapping[str, Any]) -> Any:
    """The largest stock at which growth turns from positive to zero or less."""
    used = {name: np.asarray(values[name], float)[..., None] for name in names(growth) - {"x"}}
    # Under strong depensation growth is positive only just below a parameter's value.
    nodes = [SIZES, *(np.abs(value) * (1 - 1e-6) for value in used.values())]
    shape = np.broadcast_shapes(*(node.shape[:-1] for node in nodes))
    grid = np.sort(np.concatenate([np.broadcast_to(n, (*shape, n.shape[-1])) for n in nodes], -1))
    grows = np.broadcast_to(evaluate(growth, {**used, "x": grid}) > 0, grid.shape)
    turns = grows[..., :-1] & ~grows[..., 1:]
    last = turns.shape[-1] - 1 - np.argmax(turns[..., ::-1], axis=-1, keepdims=True)
    low, high = (np.take_along_axis(grid, last + step, -1) for step in (0, 1))
    _, capacity = bisect(lambda x: evaluate(growth, {**used, "x": x}) > 0, low, high)
    # Growth such as x·exp(−x) ends only by underflow.
    real = ~(np.abs(evaluate(growth, {**used, "x": 0.999 * capacity})) < 1e-250)
    return np.where(turns.any(-1, keepdims=True) & real, capacity, np.nan)[..., 0][()]
