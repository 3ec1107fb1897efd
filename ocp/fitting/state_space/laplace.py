"""Laplace's approximation of a marginal likelihood, and its exact gradient.

J(u, θ) is a sum of terms in the states u and the parameters θ, û minimises it, and H = ∂²J/∂u²:

    L(θ) = J(û, θ) + ½·ln det H − (dim u ÷ 2)·ln 2π

With Σ = H⁻¹ held fixed, W = J + ½·tr(Σ·H) has the same partial derivatives as L, and needs only the
band of Σ. By the implicit function theorem dû/dθ = −Σ·∂²J/∂u∂θ, so dL/dθ = ∂W/∂θ + ∂W/∂u·dû/dθ.
See Kristensen, Nielsen, Berg, Skaug and Bell (2016), Journal of Statistical Software 70(5).

Where J is flat in some direction at û, det H is zero and L has a pole that the likelihood has not.
The Gauss-Newton form has none, as its determinant leaves out the residuals' second derivatives. It
is the first-order conditional method of Wang (2007), J. Pharmacokinetics and Pharmacodynamics 34.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ocp.core.expression import Array
from ocp.fitting.state_space import band
from ocp.fitting.state_space.terms import Places, Terms

MOST_STEPS = 100
SETTLED = 1e-11  # Newton's decrement: the squared distance from û, in standard deviations
QUADRATIC = 1e-6  # under this decrement a step is taken on trust, as rounding would hide its gain
SHORTEST = 1e-6  # the least share of a step that the line search tries


@dataclass(frozen=True, eq=False)
class Mode:
    """L and its `gradient` at the parameters `logs`, with û, dû/dθ and the Cholesky factor of H."""

    logs: Array
    value: float
    gradient: Array
    states: Array
    slopes: Array
    factor: Array

    def predict(self, logs: Array) -> Array:
        """û at nearby parameters, to first order."""
        return np.asarray(self.states + self.slopes @ (logs - self.logs))


@dataclass(frozen=True, eq=False)
class _Expansion:
    states: Array
    value: float
    gradient: Array
    hessian: Array


class Laplace:
    """L for the sum of `terms`, which has `size` states and `count` parameters."""

    def __init__(self, terms: Sequence[Terms], size: int, count: int, exact: bool = True) -> None:
        self.exact = exact  # or else the Gauss-Newton form
        self._terms, self._size, self._count = terms, size, count
        self._width = 1 + max(int(np.ptp(each.states, axis=1).max()) for each in terms)
        self._in_band = [each.in_band(self._width) for each in terms]
        self._at_band = _joined(self._in_band)
        self._at_states = _joined(each.states for each in terms)
        self._at_parameters = _joined(each.parameters for each in terms)
        self._at_mixed = _joined(
            t.states[:, :, None] * count + t.parameters[:, None] for t in terms
        )

    def __call__(
        self, logs: Array, guesses: Iterable[Array], steps: int = MOST_STEPS
    ) -> Mode | None:
        """The approximation at `logs`, or None if no minimum in u is found from the best guess."""
        with np.errstate(all="ignore"):
            here = None
            for guess in guesses:
                there = self._expand(guess, logs)
                here = there if here is None or there.value < here.value else here
            for _ in range(steps):
                if here is None or here.value == math.inf:
                    break
                exact = factor = band.cholesky(here.hessian)
                if factor is None:
                    factor = self._gauss_newton(here.states, logs)
                if factor is None:
                    break
                step = -band.solve(factor, here.gradient)
                if -step @ here.gradient < SETTLED:
                    return None if exact is None else self._mode(here, logs, exact, step)
                here = self._line_search(here, logs, step)
        return None

    def without_pole(self, mode: Mode) -> float:
        """The value of the Gauss-Newton form at the same parameters."""
        factor = self._gauss_newton(mode.states, mode.logs)
        if factor is None:
            return math.inf
        return mode.value + float(np.log(factor[:, 0] / mode.factor[:, 0]).sum())

    def _gauss_newton(self, u: Array, logs: Array) -> Array | None:
        return band.cholesky(self._expand(u, logs, exact=False).hessian)

    def _line_search(self, here: _Expansion, logs: Array, step: Array) -> _Expansion | None:
        """Backtracking, to Armijo's condition."""
        decrement, share = -step @ here.gradient, 1.0
        while share > SHORTEST:
            there = self._expand(here.states + share * step, logs)
            if decrement < QUADRATIC or there.value < here.value - 1e-4 * share * decrement:
                return there
            share /= 3
        return None

    def _expand(self, u: Array, logs: Array, exact: bool = True) -> _Expansion:
        parts = [
            (each.kernel.newton if exact else each.kernel.gauss_newton)(each.arguments(u, logs))
            for each in self._terms
        ]
        value = float(sum(part["value"].sum() for part in parts))
        gradient = _sum(parts, "gradient", self._at_states, self._size)
        hessian = _sum(parts, "hessian", self._at_band, self._size, self._width)
        return _Expansion(u, value if math.isfinite(value) else math.inf, gradient, hessian)

    def _mode(self, here: _Expansion, logs: Array, exact: Array, step: Array) -> Mode | None:
        """`step` is what is left of the way to û, which is allowed for to first order."""
        if (factor := exact if self.exact else self._gauss_newton(here.states, logs)) is None:
            return None
        covariance, parts = band.inverse(factor), []
        for each, places in zip(self._terms, self._in_band, strict=True):
            kernel = each.kernel.laplace if self.exact else each.kernel.gauss_newton_laplace
            parts.append(kernel(each.arguments(here.states, logs, covariance.take(places))))
        by_states = _sum(parts, "states", self._at_states, self._size)
        slopes = -band.solve(exact, _sum(parts, "mixed", self._at_mixed, self._size, self._count))
        gradient = _sum(parts, "parameters", self._at_parameters, self._count) + by_states @ slopes
        value = here.value + np.log(factor[:, 0] / math.sqrt(2 * math.pi)).sum() + by_states @ step
        if not np.isfinite(value + gradient.sum()):
            return None
        return Mode(logs, float(value), gradient, here.states + step, slopes, factor)


def _joined(arrays: Iterable[Places]) -> Places:
    return np.concatenate([array.ravel() for array in arrays])


def _sum(parts: list[dict[str, Array]], name: str, places: Places, *shape: int) -> Array:
    """An array of this shape, to which each term's `name` is added at its places."""
    values = np.concatenate([part[name].ravel() for part in parts])
    return np.asarray(np.bincount(places, values, math.prod(shape)), dtype=float).reshape(shape)
