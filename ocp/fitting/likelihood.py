"""The negative log-likelihood of a problem, in the logarithms θ of its searched parameters.

For indices of n residuals with sum of squares S it is Σ n/2·ln(2πσ²) + S/(2σ²), where a free σ²
takes its best value S/n. Least squares is the case of one index, so all estimators share it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import casadi
import numpy as np
from numpy.typing import NDArray

from ocp.core.expression import Array, evaluate
from ocp.core.growth import LAWS
from ocp.core.symbolic import CASADI
from ocp.fitting.estimators.base import Model
from ocp.fitting.problem import Problem
from ocp.fitting.symbolic import Compiled, Symbolic, greatest_growth

LEAST_SIGMA = 1e-8  # relative to the observations; it keeps a perfect fit's likelihood finite


@dataclass(frozen=True)
class Point:
    """The Gauss-Newton curvature is rootᵀ·root. On a knife edge the product would lose to
    rounding all but its steepest direction, so it is never formed.
    """

    theta: Array
    value: float
    gradient: Array
    root: Array
    is_knife_edge: bool  # whether some prediction is more sensitive than the problem allows

    def curvatures(self, among: NDArray[np.bool_] | slice = slice(None)) -> tuple[Array, Array]:
        """The principal curvatures among some coordinates, and their axes as columns."""
        _, singular, axes = np.linalg.svd(self.root[:, among], full_matrices=False)
        return singular**2, axes.T


@dataclass(frozen=True)
class Series:
    """The fitted series, by period. Residuals are observed − predicted, of logs if lognormal."""

    observed: list[Array]
    predicted: list[Array]
    residuals: list[Array]
    stock: Array
    edges: Array | None


class Likelihood:
    def __init__(self, problem: Problem, fineness: int = 1) -> None:
        self.problem, self.fineness = problem, fineness
        self._declare()
        values = self._values
        self._law = casadi.vertcat(*(values[name] for name in LAWS[problem.law].parameters))
        q = [values[name] for name in problem.catchabilities]
        model = Model(problem.law, self._law, values.get("initial"), q, problem.weights, fineness)
        self._prediction = problem.estimator.predict(problem.history, model)
        self.counts = [int(np.isfinite(series).sum()) for series in self._prediction.observed]
        fixed = [problem.fixed.get(name) for name in problem.sigmas]
        self.fixed_sigmas = np.array([evaluate(s, {}) if s else 0.0 for s in fixed])  # 0 is free
        self._sigmas = casadi.MX.sym("sigmas", len(fixed))

    def __call__(self, theta: Array, sigmas: Array | None = None) -> Point:
        """The value, its gradient and the Gauss-Newton curvature. An impossible θ has value inf."""
        outputs = self._slopes(theta, self.fixed_sigmas if sigmas is None else sigmas)
        (value,), gradient, weighted, (steepest,) = outputs
        if not (math.isfinite(value) and np.abs(weighted).max(initial=0) < 1e100):
            return Point(theta, math.inf, gradient, np.zeros((len(theta), len(theta))), False)
        root = np.linalg.qr(weighted.reshape(len(theta), sum(self.counts)).T, mode="r")
        sharp = bool(steepest > self.problem.knife_edge * self._size)
        return Point(theta, value, gradient, np.asarray(root), sharp)

    def value(self, theta: Array) -> float:
        value = float(self._value(theta, self.fixed_sigmas)[0][0])
        return value if math.isfinite(value) else math.inf

    def hessian(self, theta: Array, axes: Array) -> Array:
        """The exact Hessian, differentiated along the columns of `axes` and in their terms."""
        (products,) = self._hessian(theta, self.fixed_sigmas, axes.T.ravel())
        hessian = products.reshape(axes.shape) @ axes
        return np.asarray(hessian + hessian.T) / 2

    def stock(self, theta: Array) -> Array:
        return self._stock(theta)[0]

    def log_stock(self, theta: Array) -> tuple[Array, Array]:
        """The logarithm of each period's stock, and its Jacobian."""
        logs, jacobian = self._log_stock(theta)
        return logs, jacobian.reshape(len(logs), len(theta))

    def log_msy(self, theta: Array) -> tuple[float, Array]:
        value, gradient = self._msy(theta)
        return float(value[0]), gradient

    def logarithms(self, theta: Array) -> tuple[dict[str, float], dict[str, Array]]:
        """The logarithm of each parameter and of `msy` and `fleet_q`, and its gradient."""
        values, jacobian = self._logarithms(theta, self.fixed_sigmas)
        gradients = jacobian.reshape(len(values), len(theta))
        names = self._quantities
        return dict(zip(names, values, strict=True)), dict(zip(names, gradients, strict=True))

    def series(self, theta: Array) -> Series:
        stock, edges, *predicted = self._series(theta)
        observed = list(self._prediction.observed)
        with np.errstate(all="ignore"):
            residuals = [
                np.log(seen / fit) if self.problem.estimator.lognormal else seen - fit
                for seen, fit in zip(observed, predicted, strict=True)
            ]
        if edges.size:
            return Series(observed, predicted, residuals, stock, edges)
        # A regression knows the stock only where there is an index, and predicts only from there.
        unseen = np.isnan(next(iter(self.problem.abundance.values())))
        predicted = [np.where(np.isnan(observed[0]), np.nan, predicted[0])]
        return Series(observed, predicted, residuals, np.where(unseen, np.nan, stock), None)

    def _declare(self) -> None:
        """The q's are a symbol of their own, so that their derivatives skip the dynamics."""
        problem = self.problem
        linear = sum(name in problem.catchabilities for name in problem.searched)
        self._parts = [casadi.MX.sym("theta", n) for n in (len(problem.searched) - linear, linear)]
        self._theta = casadi.vertcat(*self._parts)
        logs = [part[i] for part in self._parts for i in range(part.numel())]
        self._values = dict(zip(problem.searched, map(casadi.exp, logs), strict=True))
        for name in problem.names:
            if name in problem.fixed:
                self._values[name] = casadi.MX(evaluate(problem.fixed[name], self._values, CASADI))

    @cached_property
    def _size(self) -> float:
        """What the residuals are measured against."""
        if self.problem.estimator.lognormal:
            return 1.0
        return float(np.nanmax(np.abs(self._prediction.observed))) or 1.0

    @cached_property
    def _residuals(self) -> list[Symbolic]:
        residuals = []
        for seen, fit in zip(self._prediction.observed, self._prediction.predicted, strict=True):
            rows = np.flatnonzero(np.isfinite(seen)).tolist()
            seen, fit = casadi.DM(seen[rows]), fit[rows]
            residuals.append(
                casadi.log(seen / fit) if self.problem.estimator.lognormal else seen - fit
            )
        return residuals

    @cached_property
    def _errors(self) -> list[tuple[Symbolic, Symbolic]]:
        """For each index, the residuals' mean square and σ²."""
        errors = []
        for i, residuals in enumerate(self._residuals):
            least = LEAST_SIGMA * self._size
            square, sigma = casadi.sumsqr(residuals) / self.counts[i] + least**2, self._sigmas[i]
            errors.append((square, sigma**2 + (sigma == 0) * square))
        return errors

    @cached_property
    def _objective(self) -> Symbolic:
        total = sum(
            n / 2 * (casadi.log(2 * math.pi * variance) + square / variance)
            for n, (square, variance) in zip(self.counts, self._errors, strict=True)
        )
        edges, stocks = self._prediction.edges, self._prediction.stock
        if edges is not None:  # the discrete model's last catch comes after all that it explains
            stocks = casadi.vertcat(
                stocks, edges[:-1] if self.problem.estimator.discrete else edges
            )
        return total + _unless_positive(stocks)

    @cached_property
    def _slopes(self) -> Compiled:
        residuals = casadi.vertcat(*self._residuals)
        pairs = zip(self.counts, self._errors, strict=True)
        weights = casadi.vertcat(*(casadi.repmat(variance**-0.5, n) for n, (_, variance) in pairs))
        jacobian = self._jacobian(residuals)
        weighted = casadi.diag(weights) @ jacobian
        steepest = casadi.norm_inf(casadi.vertcat(0, casadi.vec(jacobian)))
        outputs = [self._objective, weighted.T @ (weights * residuals), weighted, steepest]
        return Compiled([self._theta, self._sigmas], outputs)

    @cached_property
    def _value(self) -> Compiled:
        return Compiled([self._theta, self._sigmas], [self._objective])

    @cached_property
    def _hessian(self) -> Compiled:
        axes = casadi.MX.sym("axes", self._theta.numel(), self._theta.numel())
        products = casadi.jtimes(casadi.gradient(self._objective, self._theta), self._theta, axes)
        return Compiled([self._theta, self._sigmas, axes], [products])

    @cached_property
    def _stock(self) -> Compiled:
        return Compiled([self._theta], [self._prediction.stock])

    @cached_property
    def _log_stock(self) -> Compiled:
        logs = casadi.log(self._prediction.stock)
        return Compiled([self._theta], [logs, self._jacobian(logs).T])

    @cached_property
    def _series(self) -> Compiled:
        made = self._prediction
        edges = casadi.MX(0, 1) if made.edges is None else made.edges
        return Compiled([self._theta], [made.stock, edges, *made.predicted])

    @cached_property
    def _msy(self) -> Compiled:
        msy = self._quantities["msy"]
        return Compiled([self._theta], [msy, self._jacobian(msy)])

    @cached_property
    def _quantities(self) -> Mapping[str, Symbolic]:
        sigmas = dict(zip(self.problem.sigmas, (v**0.5 for _, v in self._errors), strict=True))
        values = {**self._values, **sigmas, "msy": greatest_growth(self.problem.law)(self._law)}
        logs = {name: casadi.log(value) for name, value in values.items()}
        cpue, logs["fleet_q"] = self.problem.history.cpue, logs[self.problem.catchabilities[0]]
        if self.problem.rescales_q:
            rows = np.flatnonzero(np.isfinite(cpue)).tolist()
            ratios = casadi.log(casadi.DM(cpue[rows]) / self._prediction.stock[rows])
            logs["fleet_q"] = casadi.sum1(ratios) / len(rows)
        return logs

    @cached_property
    def _logarithms(self) -> Compiled:
        logs = casadi.vertcat(*self._quantities.values())
        return Compiled([self._theta, self._sigmas], [logs, self._jacobian(logs).T])

    def _jacobian(self, values: Symbolic) -> Symbolic:
        forward = {"helper_options": {"ad_weight": 0}}
        return casadi.horzcat(*(casadi.jacobian(values, part, forward) for part in self._parts))


def _unless_positive(stocks: Symbolic) -> Symbolic:
    """Zero if every stock is positive, and otherwise inf."""
    return -casadi.log(casadi.mmin(stocks > 0))
