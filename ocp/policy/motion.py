"""A scenario under one regime of a law, as functions of time and state, for numbers or arrays.

With the controls u(t, x) of the regime, the states x and the accumulated discount A obey

    dx/dt = f(t, x, u),    dA/dt = δ(t).

For one stock, f = F(x) − h with the catch h = q·E·x, and profit is price·h − cost·E.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ocp.core.calculus import breaks
from ocp.core.expression import NUMPY, ZERO, Array, Expr, Name, Operations, Table, closure, evaluate
from ocp.core.policies import PRESENT_STOCK
from ocp.core.scenario import Scenario
from ocp.policy.decisions import schedule
from ocp.policy.laws import ALIVE, FLEET, PROFIT, Law, Regime, bind

DISCOUNTING = "accumulated discount"
# Growth laws such as Gompertz's are undefined at zero, so no stock is taken as less than this
# share of the first.
LEAST_STOCK = 1e-100
RUIN = -1e80  # profit at the least stock falls below this only if its integral diverges

Values = dict[str, Any]

# The same results as NumPy's, nan included, and several times faster on single numbers.
SCALAR: Operations = {
    **NUMPY,
    "/": lambda a, b: a / b if b else np.divide(a, b),
    "abs": abs,
    "min": lambda a, b: a if a <= b or math.isnan(a) else b,
    "max": lambda a, b: a if a >= b or math.isnan(a) else b,
}


class Motion:
    """The state is the scenario's states, the accumulated discount, and any fleet or held values.

    `given` replaces or adds parameters, by numbers or by arrays with one entry a run.
    """

    def __init__(
        self,
        scenario: Scenario,
        law: Law,
        regime: Regime,
        given: Mapping[str, Any],
        operations: Operations = NUMPY,
    ) -> None:
        values = {**scenario.parameters, **given}
        self.constants = {name: value for name, value in values.items() if np.ndim(value) == 0}
        self._varying = {name: value for name, value in values.items() if np.ndim(value)}
        self._scenario, self._law, self._operations = scenario, law, operations
        flows, rates = _equations(scenario, regime)
        if law.fleet:
            rates[FLEET] = regime.entry
        rates |= dict.fromkeys(law.decision.values if law.decision else (), ZERO)
        self.symbols = tuple(rates)
        self.exprs = [*flows.values(), *rates.values(), regime.margin]
        if law.switches is not None:
            self.exprs[: len(regime.controls)] = [Table("steps", law.switches, law.switches)]
        if law.decision:
            times = tuple(np.union1d(*schedule(scenario, law.decision)).tolist())
            self.exprs.append(Table("steps", times, times))
        self.least = LEAST_STOCK * (scenario.states[0].initial or 1.0) if scenario.stock else None
        self._flows = [(name, self.function(expr)) for name, expr in flows.items()]
        self._rates = [self.function(expr) for expr in rates.values()]
        self.margin = self.function(regime.margin)

    def function(self, expr: Expr) -> Callable[[Values], Any]:
        """`expr` as a function of what `values` returns."""
        return closure(bind(expr, self.constants), self._operations)

    def first_state(self, t: float) -> list[Any]:
        state = [*(each.initial for each in self._scenario.states), 0.0]
        state[0] = {**self.constants, **self._varying}.get(PRESENT_STOCK, state[0])
        state += [0.0] * len(self._law.decision.values if self._law.decision else ())
        if self._law.fleet:
            state.append(evaluate(self._law.fleet, {**self.constants, **self._varying, "t": t}))
        return state

    def values(self, t: Any, state: Sequence[Any] | Array, alive: Any = 1.0, **more: Any) -> Values:
        """Time, the state, the controls, `PROFIT` and, for one stock, `h`."""
        values = dict(zip(self.symbols, state, strict=True), t=t, **self._varying, **more)
        values[ALIVE] = alive
        if self.least:
            values["x"] = self._operations["max"](values["x"], self.least)
        for name, flow in self._flows:
            values[name] = flow(values)
        return values

    def rates(self, values: Values) -> list[Any]:
        return [rate(values) for rate in self._rates]

    def final_value(self, values: Values) -> Any:
        """The salvage or final term, discounted."""
        final = evaluate(self._scenario.final, {**self.constants, **values})
        return np.exp(-values[DISCOUNTING]) * final


def _equations(scenario: Scenario, regime: Regime) -> tuple[dict[str, Expr], dict[str, Expr]]:
    """What follows from the state, in the order of computing it, and the state's rates."""
    stock, alive, catch = scenario.stock, Name(ALIVE), Name("h")
    if stock is None:
        flows = {PROFIT: scenario.running}
        rates = {state.symbol: state.rate for state in scenario.states}
    else:
        profit = stock.benefit - stock.cost * Name("E")
        flows = {"h": alive * stock.catch, PROFIT: profit}
        rates = {"x": alive * stock.growth - catch}
    return {**regime.controls, **flows}, {**rates, DISCOUNTING: scenario.discount}


def cuts(motions: Sequence[Motion], start: float, end: float) -> Array:
    """`start`, every time at which the equations jump or bend, and `end`."""
    exprs = {id(expr): expr for motion in motions for expr in motion.exprs}.values()
    return np.concatenate([[start], breaks(exprs, motions[0].constants, start, end), [end]])
