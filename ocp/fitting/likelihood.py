"""The negative log-likelihood of a problem, in the logarithms θ of its searched parameters.

For each index with n residuals e, whose sum of squares is S, it adds

    n/2·ln(2πσ²) + S/(2σ²) + Σ ln w

where each e is first divided by its weight w, its CV ÷ the index's mean CV. A prior is one more
residual, whose σ is known.

A free σ² takes its best value S/n, which gives the concentrated likelihood. Least squares is
the case of one index, so all estimators share it. With J = ∂e/∂θ ÷ σ, the Gauss-Newton
approximation of the Hessian is JᵀJ. See Seber and Wild (1989), Nonlinear Regression, chapter 2.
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
from ocp.core.symbolic import CASADI, Batch, Symbolic
from ocp.fitting.estimators.base import Model
from ocp.fitting.priors import Prior
from ocp.fitting.problem import Problem
from ocp.fitting.symbolic import peak

LEAST_SIGMA = 1e-8  # relative to the observations; it keeps a perfect fit's likelihood finite
SIGMA_STEPS = 50  # of Newton's method, for a sigma that has a prior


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
    """The fitted series. Residuals are observed − predicted, of logs if lognormal."""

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
        assert problem.estimator.predict
        self._prediction = problem.estimator.predict(problem.history, model)
        self.counts = [int(np.isfinite(series).sum()) for series in self._prediction.observed]
        fixed = [problem.fixed.get(name) for name in problem.sigmas]
        self.fixed_sigmas = np.array([evaluate(s, {}) if s else 0.0 for s in fixed])  # 0 is free
        self._sigmas = casadi.MX.sym("sigmas", len(fixed))
        self._unknowns = casadi.vertcat(self._theta, self._sigmas)

    def __call__(self, theta: Array, sigmas: Array | None = None) -> Point:
        """The value, its gradient and the Gauss-Newton curvature. An impossible θ has value inf."""
        given = np.concatenate([theta, self.fixed_sigmas if sigmas is None else sigmas])
        (value, steepest), gradient, jacobian = self._slopes(given).values()
        if not (math.isfinite(value) and np.abs(jacobian).max(initial=0) < 1e100):
            return Point(theta, math.inf, gradient, np.zeros((len(theta), len(theta))), False)
        sharp = bool(steepest > self.problem.knife_edge * self._size)
        return Point(theta, value, gradient, np.asarray(np.linalg.qr(jacobian, mode="r")), sharp)

    def value(self, theta: Array) -> float:
        value = float(self._value.flat(self._with_sigmas(theta))[0])
        return value if math.isfinite(value) else math.inf

    def hessian(self, theta: Array, axes: Array) -> Array:
        """The exact Hessian, differentiated along the columns of `axes` and in their terms."""
        products = self._hessian(np.concatenate([theta, self.fixed_sigmas, axes.T.ravel()]))
        hessian = axes.T @ products["products"]
        return np.asarray(hessian + hessian.T) / 2

    def stock(self, theta: Array) -> Array:
        return self._stock.flat(self._with_sigmas(theta))

    def log_stock(self, theta: Array) -> tuple[Array, Array]:
        """The logarithm of each period's stock, and its Jacobian."""
        logs, jacobian = self._log_stock(self._with_sigmas(theta)).values()
        return logs, jacobian

    def log_edges(self, theta: Array) -> tuple[Array, Array]:
        """The same of the stock at each period's start, and at the last one's end."""
        edges = self._differentiated(casadi.log(self._prediction.edges))
        logs, jacobian = edges(self._with_sigmas(theta)).values()
        return logs, jacobian

    def log_msy(self, theta: Array) -> tuple[float, Array]:
        both = self._msy.flat(self._with_sigmas(theta))
        return float(both[0]), both[1:]

    def logarithms(self, theta: Array) -> tuple[dict[str, float], dict[str, Array]]:
        """The logarithm of each parameter and of `msy`, `Bmsy` and `fleet_q`, and its gradient."""
        values, gradients = self._logarithms(self._with_sigmas(theta)).values()
        names = self._quantities
        return dict(zip(names, values, strict=True)), dict(zip(names, gradients, strict=True))

    def series(self, theta: Array) -> Series:
        stock, edges, *predicted = self._series(self._with_sigmas(theta)).values()
        observed = list(self._prediction.observed)
        with np.errstate(all="ignore"):
            residuals = [
                np.log(seen / fit) if self.problem.estimator.lognormal else seen - fit
                for seen, fit in zip(observed, predicted, strict=True)
            ]
        if edges.size:
            return Series(observed, predicted, residuals, stock, edges)
        # A regression knows the stock only where there is an index, and predicts only from there.
        unseen = ~next(iter(self.problem.abundance.values())).seen
        predicted = [np.where(np.isnan(observed[0]), np.nan, predicted[0])]
        return Series(observed, predicted, residuals, np.where(unseen, np.nan, stock), None)

    def _with_sigmas(self, theta: Array) -> Array:
        return np.concatenate([theta, self.fixed_sigmas])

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
        residuals, lognormal = [], self.problem.estimator.lognormal
        made = self._prediction
        for seen, fit, weights in zip(made.observed, made.predicted, self._weights, strict=True):
            rows = np.flatnonzero(np.isfinite(seen)).tolist()
            seen, fit = casadi.DM(seen[rows]), fit[rows]
            residuals.append(casadi.log(seen / fit) / weights if lognormal else seen - fit)
        return residuals

    @cached_property
    def _weights(self) -> list[Array]:
        """Those of each index's observations. Least squares has none."""
        indices, lognormal = self.problem.abundance.values(), self.problem.estimator.lognormal
        return [index.weights[index.seen] if lognormal else np.ones(1) for index in indices]

    @cached_property
    def _prior_gaps(self) -> list[tuple[Symbolic, Prior]]:
        """For each prior, the logarithm of its quantity ÷ its median."""
        logs = self._parameter_logs
        return [
            (sum(k * logs[n] for n, k in prior.powers.items()) - math.log(prior.median), prior)
            for prior in self.problem.priors
        ]

    @cached_property
    def _errors(self) -> list[tuple[Symbolic, Symbolic]]:
        """For each index, the residuals' mean square and σ²."""
        errors, priors = [], {prior.name: prior for prior in self.problem.priors}
        for i, residuals in enumerate(self._residuals):
            least = LEAST_SIGMA * self._size
            square, sigma = casadi.sumsqr(residuals) / self.counts[i] + least**2, self._sigmas[i]
            prior = priors.get(self.problem.sigmas[i])
            best = _best_variance(square, self.counts[i], prior) if prior else square
            errors.append((square, sigma**2 + (sigma == 0) * best))
        return errors

    @cached_property
    def _objective(self) -> Symbolic:
        total = sum(
            n / 2 * (casadi.log(2 * math.pi * variance) + square / variance)
            for n, (square, variance) in zip(self.counts, self._errors, strict=True)
        )
        total += sum(float(np.log(weights).sum()) for weights in self._weights)
        for gap, prior in self._prior_gaps:
            total += ((gap / prior.sd) ** 2 + math.log(2 * math.pi * prior.sd**2)) / 2
        edges, stocks = self._prediction.edges, self._prediction.stock
        if edges is not None:  # the discrete model's last catch comes after all that it explains
            last = -1 if self.problem.estimator.discrete else None
            stocks = casadi.vertcat(stocks, edges[:last])
        return total - casadi.log(casadi.mmin(stocks > 0))  # inf unless every stock is positive

    @cached_property
    def _linearised(self) -> tuple[Symbolic, Symbolic, Symbolic]:
        """All the residuals e, their Jacobian, and each one's 1/σ."""
        priors = [pair for pair in self._prior_gaps if pair[1].of not in self.problem.sigmas]
        residuals = casadi.vertcat(*self._residuals, *(gap for gap, _ in priors))
        pairs = zip(self.counts, self._errors, strict=True)
        weights = casadi.vertcat(*(casadi.repmat(variance**-0.5, n) for n, (_, variance) in pairs))
        weights = casadi.vertcat(weights, *(1 / prior.sd for _, prior in priors))
        return residuals, self._jacobian(residuals), weights

    @cached_property
    def _slopes(self) -> Batch:
        residuals, jacobian, weights = self._linearised
        weighted = casadi.diag(weights) @ jacobian
        steepest = casadi.norm_inf(casadi.vertcat(0, casadi.vec(jacobian)))
        vectors = {"scalars": casadi.vertcat(self._objective, steepest)}
        vectors["gradient"] = weighted.T @ (weights * residuals)
        return Batch(self._unknowns, vectors, jacobian=weighted)

    @cached_property
    def _value(self) -> Batch:
        return Batch(self._unknowns, {"value": self._objective})

    @cached_property
    def _hessian(self) -> Batch:
        """On a knife edge even the rounding of θ leaves a gradient, which would spoil the
        residuals' second derivatives. So the part of them that a step would remove is left out.
        """
        (residuals, jacobian, weights), size = self._linearised, self._theta.numel()
        flat, part = casadi.MX.sym("axes", size**2), casadi.MX.sym("part", residuals.numel())
        axes = casadi.reshape(flat, size, size)
        gradient = casadi.gradient(self._objective - casadi.dot(part, residuals), self._theta)
        basis = casadi.diag(weights) @ jacobian @ axes
        removed = weights * (basis @ (basis.T @ (weights * residuals)))
        products = casadi.substitute(casadi.jtimes(gradient, self._theta, axes), part, removed)
        return Batch(casadi.vertcat(self._unknowns, flat), {}, products=products)

    @cached_property
    def _stock(self) -> Batch:
        return Batch(self._unknowns, {"stock": self._prediction.stock})

    @cached_property
    def _log_stock(self) -> Batch:
        return self._differentiated(casadi.log(self._prediction.stock))

    @cached_property
    def _series(self) -> Batch:
        made = self._prediction
        edges = casadi.MX(0, 1) if made.edges is None else made.edges
        stocks = {"stock": made.stock, "edges": edges}
        return Batch(self._unknowns, stocks | {str(i): fit for i, fit in enumerate(made.predicted)})

    @cached_property
    def _msy(self) -> Batch:
        return self._differentiated(self._quantities["msy"])

    @cached_property
    def _parameter_logs(self) -> dict[str, Symbolic]:
        sigmas = dict(zip(self.problem.sigmas, (v**0.5 for _, v in self._errors), strict=True))
        return {name: casadi.log(value) for name, value in {**self._values, **sigmas}.items()}

    @cached_property
    def _quantities(self) -> Mapping[str, Symbolic]:
        logs = dict(self._parameter_logs)
        logs["Bmsy"], logs["msy"] = map(casadi.log, peak(self.problem.law)(self._law))
        cpue, logs["fleet_q"] = self.problem.history.cpue, logs[self.problem.catchabilities[0]]
        if self.problem.rescales_q:
            rows = np.flatnonzero(np.isfinite(cpue)).tolist()
            ratios = casadi.log(casadi.DM(cpue[rows]) / self._prediction.stock[rows])
            logs["fleet_q"] = casadi.sum1(ratios) / len(rows)
        return logs

    @cached_property
    def _logarithms(self) -> Batch:
        return self._differentiated(casadi.vertcat(*self._quantities.values()))

    def _differentiated(self, values: Symbolic) -> Batch:
        return Batch(self._unknowns, {"values": values}, jacobian=self._jacobian(values))

    def _jacobian(self, values: Symbolic) -> Symbolic:
        forward = {"helper_options": {"ad_weight": 0}}
        return casadi.horzcat(*(casadi.jacobian(values, part, forward) for part in self._parts))


def _best_variance(square: Symbolic, count: int, prior: Prior) -> Symbolic:
    """σ² for this mean square, under a prior. The criterion is convex in s = ln σ."""
    given = casadi.SX.sym("square")
    s, centre, precision = casadi.log(given) / 2, math.log(prior.median), prior.sd**-2
    for _ in range(SIGMA_STEPS):
        scaled = count * given * casadi.exp(-2 * s)
        s -= (count - scaled + precision * (s - centre)) / (2 * scaled + precision)
    return casadi.Function("variance", [given], [casadi.exp(2 * s)])(square)
