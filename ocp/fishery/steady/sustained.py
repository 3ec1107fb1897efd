"""The economics of holding one stock at x, for many sets of parameters at once.

Holding takes the effort E(x) = F/(q·x) and earns the rent R(x) = π(x, E(x)). With the shadow price
λ, the rule of `ocp.fishery.golden_rule` is then R′(x) − δ·λ = 0. Open access, δ = ∞, ends at zero
profit (Gordon 1954).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ocp.core.expression import ZERO, Array, Expr, Name, Number, closure, evaluate, substitute
from ocp.core.roots import Index, Mask
from ocp.core.scenario import Scenario
from ocp.fishery.golden_rule import shadow_price, terms
from ocp.fishery.msy import carrying_capacity
from ocp.fishery.steady.autonomy import require_autonomous

TRACE = 1e-100  # stands for no effort or no stock, where 1/sqrt(h) or log(x) has no value
DISCOUNT = "discount rate"  # with a space, so that it cannot be a user's name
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
            carrying_capacity(scenario.stock.growth, values),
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
        return self.formulas[name]({**self.values, DISCOUNT: self.discount, "x": x, "E": effort})

    def effort(self, x: Any) -> Array:
        """What holds the stock at x. It is negative where the stock falls even unfished."""
        effort = self.value("growth", x) / (self.value("catchability", x) * x)
        return np.where(x >= self.capacity, 0.0, effort)

    def profit(self, x: Any, effort: Any) -> Array:
        return np.where(effort == 0, 0.0, self.value("profit", x, effort))

    def golden(self, x: Any) -> Array:
        """R′ − δ·λ, which is positive where a larger stock would be better."""
        effort = self.effort(x)
        effort = np.where(effort == 0, TRACE, effort)
        golden: Array = self.value("golden", x, effort)
        if np.isinf(self.discount).any():  # the loss on each unit of effort
            return np.where(
                np.isinf(self.discount), -self.value("profit", x, effort) / effort, golden
            )
        return golden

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
        "catchability": stock.catchability,
        "catch": stock.catch,
        "outlay": stock.cost * Name("E"),
        "profit": scenario.running,
        "shadow_price": substitute(shadow_price(stock), {"h": stock.catch}),
        "golden": sum(terms(stock, Name(DISCOUNT), stock.catch), start=ZERO),
        "least": effort.lower or ZERO,
        "most": effort.upper or Number(np.inf),
    }
