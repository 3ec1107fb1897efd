"""The maximum principle of a problem's form, in current value.

With states x, costates λ, controls u, and a multiplier μ ≥ 0 for each slack g ≥ 0:

    H = L + λ·f,    Λ = H + μ·g,    dx/dt = f,    dλ/dt = δ·λ − ∂Λ/∂x.

A path holds y = (x, λ), which is integrated, and w = (u, μ), which is algebraic. This is the direct
adjoining form of Hartl, Sethi and Vickson (1995), SIAM Review 37.
"""

from collections.abc import Iterable
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ocp.core.expression import Expr, closure
from ocp.core.symbolic import CASADI, Batch, Symbolic
from ocp.solver.model.template import Template

Mask = NDArray[np.bool_]


class Equations:
    """Symbols, expressions and compiled functions. They hold none of a problem's numbers."""

    def __init__(self, template: Template) -> None:
        self.template = template
        n, nu, ng = len(template.states), len(template.controls), len(template.slacks)
        self.n, self.nu, self.ng, self.width = n, nu, ng, 2 * n + nu + ng
        # Columns of a path's values.
        self.X, self.LAMBDA = slice(0, n), slice(n, 2 * n)
        self.U, self.MU = slice(2 * n, 2 * n + nu), slice(2 * n + nu, self.width)
        self.Y, self.W = slice(0, 2 * n), slice(2 * n, self.width)

        cuts = np.cumsum([0, 1, n, n, nu, ng, template.numbers, 1]).tolist()
        self.point = ca.SX.sym("v", cuts[-1])
        parts = ca.vertsplit(self.point, cuts)
        self.t, self.x, self.costate, self.u, self.mu, self.p, self.typical_rate = parts
        self.variables = self.point[: 1 + self.width]
        self._meanings = self._name_symbols()
        self.f, self.g = self._column(template.rates), self._column(template.slacks)
        self.lower, self.upper = self._column(template.lower), self._column(template.upper)
        self.running, self.final, self.discount = (
            self._column([expr]) for expr in (template.running, template.final, template.discount)
        )
        self._derive()

    def _name_symbols(self) -> dict[str, Symbolic]:
        form = self.template
        meanings = {f"#{k}": p for k, p in enumerate(self.p.elements())} | {"t": self.t}
        meanings.update(zip(form.controls, self.u.elements(), strict=True))
        for symbol, unit, x in zip(form.states, form.units, self.x.elements(), strict=True):
            meanings[symbol] = x
            if unit is not None:
                size = closure(unit)(meanings)
                meanings[symbol], meanings[f"log {symbol}"] = size * ca.exp(x), ca.log(size) + x
        return meanings

    def _column(self, exprs: Iterable[Expr]) -> Symbolic:
        return ca.vertcat(ca.SX(0, 1), *(closure(e, CASADI)(self._meanings) for e in exprs))

    def _derive(self) -> None:
        self.xu = ca.vertcat(self.x, self.u)
        self.hamiltonian = self.running + ca.dot(self.costate, self.f)
        lagrangian = self.hamiltonian + ca.dot(self.mu, self.g)
        self.switching = ca.gradient(lagrangian, self.u)
        costate_rate = self.discount * self.costate - ca.gradient(lagrangian, self.x)
        self.flow = ca.vertcat(self.f, costate_rate)

    @cached_property
    def plain(self) -> Batch:
        """Rates, running value and discount rate, in that order, for integrating."""
        return Batch(self.point, {"all": ca.vertcat(self.f, self.running, self.discount)})

    @cached_property
    def choice(self) -> Batch:
        """What a choice of controls is worth, and whether it is allowed."""
        return Batch(self.point, {"hamiltonian": self.hamiltonian, "slack": self.g})

    @cached_property
    def probe(self) -> Batch:
        """All that scaling and checking look at. Derivatives are with respect to (x, u)."""
        curvature, slope = ca.hessian(self.running, self.xu)
        vectors = {
            "flow": self.flow,
            "running": self.running,
            "discount": self.discount,
            "slack": self.g,
            "lower": self.lower,
            "upper": self.upper,
            "hamiltonian": self.hamiltonian,
            "switching": self.switching,
            "running_slope": slope,
            "slack_drift": ca.jacobian(self.g, self.t),
        }
        return Batch(
            self.point,
            vectors,
            rate_slope=ca.jacobian(self.f, self.xu),
            slack_slope=ca.jacobian(self.g, self.xu),
            running_curvature=curvature,
        )

    @cached_property
    def terminal(self) -> Batch:
        """The final value Φ, and `gain`: ∂Φ/∂t − δ·Φ then ∂Φ/∂x, with its slope in (t, x)."""
        tx = ca.vertcat(self.t, self.x)
        waiting = ca.jacobian(self.final, self.t) - self.discount * self.final
        gain = ca.vertcat(waiting, ca.gradient(self.final, self.x))
        return Batch(self.point, {"value": self.final, "gain": gain}, slope=ca.jacobian(gain, tx))

    @cached_property
    def linear(self) -> Mask:
        """The controls that enter the Hamiltonian linearly."""
        return np.asarray(~_depends(ca.gradient(self.hamiltonian, self.u), self.u).diagonal())

    @property
    def order(self) -> NDArray[np.int_]:
        """Of each constraint: how often it is differentiated in time before a control appears."""
        return self._reach[0]

    @property
    def acts_on(self) -> Mask:
        """By constraint and control: whether that control is among those that appear."""
        return self._reach[1]

    @cached_property
    def _reach(self) -> tuple[NDArray[np.int_], Mask]:
        orders, controls = np.zeros(self.ng, int), np.zeros((self.ng, self.nu), bool)
        if not self.ng:
            return orders, controls
        reach, rates = _depends(self.g, self.xu), _depends(self.f, self.xu)
        for _ in range(self.n):
            waiting = ~reach[:, self.n :].any(axis=1)
            orders += waiting
            reach[waiting] |= reach[waiting, : self.n] @ rates
        return orders, reach[:, self.n :]


def _depends(outputs: Symbolic, inputs: Symbolic) -> Mask:
    sparsity = ca.jacobian_sparsity(outputs, inputs)
    mask = np.zeros(sparsity.shape, bool)
    mask[tuple(sparsity.get_triplet())] = True
    return mask
