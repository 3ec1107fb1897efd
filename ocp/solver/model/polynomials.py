"""Polynomials on [0, 1] by their values at nodes, in barycentric form.

Radau collocation of degree d has order 2d − 1, and Lobatto collocation order 2d (Hairer and Wanner,
Solving Ordinary Differential Equations II, IV.5). CasADi's own coefficients lose digits as the
degree grows, and its nodes stop at degree 9.
"""

from functools import cache, cached_property

import numpy as np
from scipy.special import comb, roots_jacobi, roots_legendre

from ocp.core.expression import Array


class Basis:
    """The Lagrange polynomials of `nodes`."""

    def __init__(self, nodes: Array) -> None:
        self.nodes, self.degree = nodes, len(nodes) - 1
        self._gaps = nodes[:, None] - nodes + np.eye(len(nodes))
        self._barycentric = 1 / self._gaps.prod(axis=1)

    def at(self, points: Array) -> Array:
        """Takes values at the nodes to values at `points`."""
        gaps = points[..., None] - self.nodes
        terms = self._barycentric / np.where(gaps == 0, 1e-100, gaps)
        return np.asarray(terms / terms.sum(axis=-1, keepdims=True))

    @cache  # noqa: B019  (bases are few, and live as long as the process)
    def onto(self, other: "Basis") -> Array:
        """Takes values at the nodes to values at the other's nodes."""
        return self.at(other.nodes)

    @cached_property
    def slope(self) -> Array:
        """Takes values at the nodes to derivatives there."""
        matrix = self._barycentric / self._barycentric[:, None] / self._gaps
        return np.asarray(matrix - np.diag(matrix.sum(axis=1)))

    def integral_to(self, ends: Array) -> Array:
        """Takes values at the nodes to integrals from 0 to `ends`."""
        points, weights = gauss(max(self.degree // 2 + 1, 13))  # exact; one rule serves most bases
        return np.asarray(ends[:, None] * (weights @ self.at(ends[:, None] * points)))

    @cached_property
    def integral(self) -> Array:
        return self.integral_to(self.nodes)

    @cached_property
    def weights(self) -> Array:
        """The quadrature over [0, 1]."""
        return np.asarray(self.integral_to(np.ones(1))[0])

    @cached_property
    def to_powers(self) -> Array:
        """Takes values to the coefficients of the powers of 2τ − 1."""
        return np.asarray(np.linalg.inv(np.vander(2 * self.nodes - 1, increasing=True)), float)

    @cached_property
    def tail(self) -> Array:
        """Takes values to the last two Legendre coefficients, which measure what is unresolved."""
        legendre = np.polynomial.legendre.legvander(2 * self.nodes - 1, self.degree)
        return np.asarray(np.linalg.inv(legendre)[max(self.degree - 1, 2) :], dtype=float)


@cache
def gauss(count: int) -> tuple[Array, Array]:
    points, weights = roots_legendre(count)
    return (points + 1) / 2, weights / 2


def _jacobi_roots(count: int, beta: int) -> Array:
    """Of P^(1, β), moved to [0, 1]."""
    return np.asarray((roots_jacobi(count, 1, beta)[0] + 1) / 2)


@cache
def lobatto(degree: int) -> Basis:
    """Both ends and the Lobatto points between."""
    return Basis(np.concatenate([[0.0], _jacobi_roots(degree - 1, 1), [1.0]]))


@cache
def radau(degree: int) -> tuple[Basis, Basis]:
    """The states' basis, which adds the start to the Radau points, and that of the points alone."""
    points = np.append(_jacobi_roots(degree - 1, 0), 1.0)
    return Basis(np.append(0.0, points)), Basis(points)


def bernstein(degree: int, points: Array) -> Array:
    """Takes Bernstein coefficients to values at `points`.

    A polynomial lies between its least and greatest coefficient, so bounds on those hold all along
    it (Farouki, 2012, Computer Aided Geometric Design 29).
    """
    k, shares = np.arange(degree + 1), points[:, None]
    return np.asarray(comb(degree, k) * shares**k * (1 - shares) ** (degree - k))


@cache
def to_bernstein(basis: Basis, degree: int) -> Array:
    """Takes values at the nodes to the coefficients of a polynomial that follows them."""
    if degree == 0:
        return basis.weights[None]
    points = (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
    return np.asarray(np.linalg.solve(bernstein(degree, points), basis.at(points)))
