"""The first-order conditions for a steady state of any system, by automatic differentiation.

With H = L + λ·f + μ·g, for the payoff L to be maximised, rates f and limits g ≥ 0, the unknowns
z = (x, u, λ, μ) solve f = 0, H_u = 0, δλ − H_x = 0, and g = 0 or μ = 0 for each limit.
At δ = ∞ the future counts for nothing: λ = 0, and the controls maximise L alone.
See Seierstad and Sydsæter (1987), Optimal Control Theory with Economic Applications.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from ocp.core.expression import Array, Expr, Name, Number, evaluate, names
from ocp.core.scenario import Scenario
from ocp.core.symbolic import CASADI, Batch
from ocp.fishery.steady.autonomy import require_autonomous, symbols

REMNANT = 1e-12  # an extinct stock is held at this share of its start, so that h/x has a value


@dataclass(frozen=True)
class Limit:
    text: str
    slack: Expr
    stock: int | None = None  # which state it keeps from going below zero


class Conditions:
    """Built once for a scenario, and evaluated for any values of its parameters."""

    def __init__(self, scenario: Scenario) -> None:
        require_autonomous(scenario)
        self.scenario = scenario
        self.start = np.array([1.0 if s.initial is None else s.initial for s in scenario.states])
        self.stocks = np.array([self._is_stock(i) for i in range(len(self.start))])
        self.remnants = np.array([self._remnant(i) for i in range(len(self.start))])
        self.limits = self._limits()
        n, m, k = len(scenario.states), len(scenario.controls), len(self.limits)
        self.size = 2 * n + m + k
        self.x, self.u, self.xu = slice(0, n), slice(n, n + m), slice(0, n + m)
        self.costates, self.multipliers = slice(n + m, 2 * n + m), slice(2 * n + m, self.size)
        self._linearised, self._parts = self._functions()

    def numbers(self, values: Mapping[str, float]) -> Array:
        """The functions' second argument: the parameters, then the discount rate."""
        values = {**self.scenario.parameters, **values}
        discount = evaluate(self.scenario.discount, values)
        return np.array([*(values[name] for name in self.scenario.parameters), discount], float)

    def linearised(self, z: Array, numbers: Array) -> tuple[Array, Array]:
        """f, H_u, δλ − H_x and g, in the order of z, and their Jacobian."""
        found = self._linearised(np.concatenate([z, numbers]))
        return found["residual"], found["jacobian"]

    def parts(self, zs: Array, numbers: Array) -> tuple[Array, Array, Array]:
        """L, L + λ·f, and the limits' slacks, at each column of `zs`."""
        parts = self._parts.flat(np.c_[zs.T, np.tile(numbers, (zs.shape[1], 1))]).T
        return parts[0], parts[1], parts[2:]

    def bounds(self, numbers: Array) -> Array:
        """The controls' lower bounds, and below them their upper bounds."""
        values = dict(zip(self.scenario.parameters, numbers.tolist(), strict=False))
        controls = self.scenario.controls
        lower = [evaluate(control.lower or Number(-np.inf), values) for control in controls]
        upper = [evaluate(control.upper or Number(np.inf), values) for control in controls]
        return np.array([lower, upper], float)

    def _functions(self) -> tuple[Batch, Batch]:
        scenario = self.scenario
        z, numbers = ca.SX.sym("z", self.size), ca.SX.sym("p", len(scenario.parameters) + 1)
        values = {name: numbers[i] for i, name in enumerate(scenario.parameters)}
        values |= {name: z[i] for i, name in enumerate(symbols(scenario).values())}

        def column(*exprs: Expr) -> Any:
            return ca.vertcat(ca.SX(0, 1), *(evaluate(expr, values, CASADI) for expr in exprs))

        payoff = column(scenario.running) * (1 if scenario.sense == "maximize" else -1)
        rates = column(*(state.rate for state in scenario.states))
        slacks = column(*(limit.slack for limit in self.limits))
        hamiltonian = payoff + ca.dot(z[self.costates], rates)
        stationarity = self._stationarity(z, hamiltonian, slacks, numbers[-1])
        residual = ca.vertcat(rates, stationarity, slacks)
        both, parts = ca.vertcat(z, numbers), ca.vertcat(payoff, hamiltonian, slacks)
        linearised = Batch(both, {"residual": residual}, jacobian=ca.jacobian(residual, z))
        return linearised, Batch(both, {"parts": parts})

    def _stationarity(self, z: Any, hamiltonian: Any, slacks: Any, discount: Any) -> Any:
        """At δ = ∞ a state has a price only where a limit on the states alone must be enforced."""
        controls = {control.symbol for control in self.scenario.controls}
        terms = [z[self.multipliers.start + i] * slacks[i] for i in range(len(self.limits))]
        pure = [not names(limit.slack) & controls for limit in self.limits]
        enforced = sum((term for term, kept in zip(terms, pure, strict=True) if kept), ca.SX(0))
        whole = hamiltonian + sum(terms)
        patient = discount * z[self.costates] - ca.gradient(whole, z)[self.x]
        myopic = z[self.costates] - ca.gradient(enforced, z)[self.x]
        adjoint = ca.if_else(discount < np.finfo(float).max, patient, myopic)
        return ca.vertcat(ca.gradient(whole, z)[self.u], adjoint)

    def _limits(self) -> list[Limit]:
        limits = []
        for control in self.scenario.controls:
            u = Name(control.symbol)
            if control.lower is not None:
                limits.append(Limit(f"{control.name} at its min", u - control.lower))
            if control.upper is not None:
                limits.append(Limit(f"{control.name} at its max", control.upper - u))
        limits += [Limit(given.text, given.slack) for given in self.scenario.constraints]
        for i in np.flatnonzero(self.stocks).tolist():
            state, floor = self.scenario.states[i], Number(self.remnants[i])
            limits.append(Limit(f"{state.name} extinct", Name(state.symbol) - floor, stock=i))
        return limits

    def _remnant(self, i: int) -> float:
        """A stock whose capacity is another stock must fit within the remnant of that one."""
        scenario, own = self.scenario, REMNANT * self.start[i]
        values = {**scenario.parameters, **{control.symbol: 0.0 for control in scenario.controls}}
        values |= {
            s.symbol: REMNANT**2 * x for s, x in zip(scenario.states, self.start, strict=True)
        }
        state = scenario.states[i]
        rate = evaluate(state.rate, values | {state.symbol: own}) / own
        return float(own * (1e-3 if rate < -1e-3 / REMNANT else 1))

    def _is_stock(self, i: int) -> bool:
        """Whether a state is a population: left alone at zero it stays, and nothing raises it."""
        scenario = self.scenario
        values: dict[str, Any] = {**scenario.parameters}
        values |= {s.symbol: x or 1.0 for s, x in zip(scenario.states, self.start, strict=True)}
        # Each control is tried down and up, with the others as near to zero as they may be.
        trials = np.kron(np.eye(len(scenario.controls)), [-1.0, 0.0, 1.0])
        trials = np.clip(trials, *self.bounds(self.numbers({}))[:, :, None])
        values |= {c.symbol: moves for c, moves in zip(scenario.controls, trials, strict=True)}
        state = scenario.states[i]
        empty, *full = (
            np.max(evaluate(state.rate, {**values, state.symbol: share * self.start[i]}))
            for share in (1e-60, 0.3, 0.7)
        )
        return bool(self.start[i] > 0 and abs(empty) <= 1e-9 * np.abs(full).max())
