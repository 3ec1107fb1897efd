"""A sum of normal densities, each of which involves a few states z and parameters p.

A term is J = ½·|e|² + Σ ln(√(2π)·sd), where e holds its standardised residuals. CasADi
differentiates one term of a kind, once, and that kernel is then mapped over all terms of the kind.
So no expression grows with the length of the series.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi
import numpy as np
from numpy.typing import NDArray

from ocp.core.expression import Array
from ocp.core.symbolic import Batch, Symbolic

Places = NDArray[np.intp]


class Kernel:
    """One term in the symbols z, p and `data`: each of `gaps` is normal, with a mean of zero."""

    def __init__(
        self,
        z: Symbolic,
        p: Symbolic,
        data: Symbolic,
        gaps: Sequence[Symbolic],
        sds: Sequence[Symbolic],
    ) -> None:
        self._z, self._p, self._argument = z, p, casadi.vertcat(z, p, data)
        sd = casadi.vertcat(*sds)
        self._residuals = casadi.vertcat(*gaps) / sd
        constants = casadi.sum1(casadi.log(math.sqrt(2 * math.pi) * sd))
        self._value = casadi.sumsqr(self._residuals) / 2 + constants
        self._hessian, self._gradient = casadi.hessian(self._value, z)
        self.rows, self.columns = np.tril_indices(z.numel())

    @cached_property
    def newton(self) -> Batch:
        """J, its gradient in z, and the lower triangle of its Hessian H."""
        return self._expansion(self._hessian)

    @cached_property
    def gauss_newton(self) -> Batch:
        """The same, with an H that is never indefinite."""
        return self._expansion(self._information)

    @cached_property
    def _information(self) -> Symbolic:
        jacobian = casadi.jacobian(self._residuals, self._z)
        return jacobian.T @ jacobian

    @cached_property
    def laplace(self) -> Batch:
        """The gradients of J + ½·tr(Σ·H) for a given lower triangle of Σ, and ∂²J/∂z∂p."""
        return self._traced(self._hessian)

    @cached_property
    def gauss_newton_laplace(self) -> Batch:
        return self._traced(self._information)

    def _traced(self, hessian: Symbolic) -> Batch:
        covariance = casadi.SX.sym("covariance", len(self.rows))
        halves = casadi.DM(np.where(self.rows == self.columns, 0.5, 1.0))
        total = self._value + casadi.dot(halves * covariance, self._lower(hessian))
        both, size = casadi.gradient(total, casadi.vertcat(self._z, self._p)), self._z.numel()
        return Batch(
            casadi.vertcat(self._argument, covariance),
            _shared({"states": both[:size], "parameters": both[size:]}),
            mixed=casadi.jacobian(self._gradient, self._p),
        )

    @cached_property
    def linearised(self) -> Batch:
        """The residuals e, and their Jacobian in z."""
        jacobian = casadi.jacobian(self._residuals, self._z)
        return Batch(self._argument, {"residuals": self._residuals}, jacobian=jacobian)

    def _expansion(self, hessian: Symbolic) -> Batch:
        parts = {"value": self._value, "gradient": self._gradient, "hessian": self._lower(hessian)}
        return Batch(self._argument, _shared(parts))

    def _lower(self, matrix: Symbolic) -> Symbolic:
        return casadi.vec(matrix)[(self.columns * matrix.size1() + self.rows).tolist()]


def _shared(parts: dict[str, Symbolic]) -> dict[str, Symbolic]:
    """The same expressions, with what they have in common computed once."""
    return dict(zip(parts, casadi.cse(list(parts.values())), strict=True))


@dataclass(frozen=True, eq=False)
class Terms:
    """Terms of one kind. Each has a row: the places of its z (ascending) and p, and its data."""

    kernel: Kernel
    states: Places
    parameters: Places
    data: Array

    def arguments(self, u: Array, logs: Array, *more: Array) -> Array:
        """A row for each term, from all the states u and all the parameters' logarithms."""
        return np.concatenate([u[self.states], logs[self.parameters], self.data, *more], axis=1)

    def in_band(self, width: int) -> Places:
        """Where each term's lower triangle lies in a flattened band of this width."""
        rows, columns = self.states[:, self.kernel.rows], self.states[:, self.kernel.columns]
        return np.asarray(columns * width + rows - columns)
