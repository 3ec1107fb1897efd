"""The state-space production model of Pedersen and Berg (2017), Fish and Fisheries 18.

With the stock x = exp b, fishing mortality F = exp f, the growth law G and a step of h years:

    b[i+1] ~ N(b[i] + (G(x[i])/x[i] − F[i] − noise²/2)·h,  noise²·h)
    f[i+1] ~ N(f[i],  sigma_F²·h)
    ln catch ~ N(ln(h·Σ F[i]·x[i]),  (sigma_catch × weight)²)
    ln index ~ N(ln(q × the mean of x[i]),  (sigma × weight)²)
    ln effort ~ N(ln(h·Σ F[i] ÷ q),  (sigma × weight)²),  only if there is no index

Sums and means are over the points with start ≤ t < end, and an instant is the last point not after
it. In a period with no catch, f walks on but no fish are taken.

The states are u = (b[0], c[0], b[1], c[1], …) with c = b + f, so that a catch involves only c. That
change of variables has a determinant of one, and leaves the likelihood as it is.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import casadi
import numpy as np

from ocp.core.expression import Array, evaluate, names
from ocp.core.growth import LAWS
from ocp.files.tables.index import Index
from ocp.fitting.priors import Prior
from ocp.fitting.problem import Problem
from ocp.fitting.state_space.laplace import Laplace
from ocp.fitting.state_space.terms import Kernel, Places, Terms
from ocp.fitting.symbolic import growth, law_parameters

STEPS = 16  # in a year, as in SPiCT
MONTHLY_STEPS = 24  # where sixteenths would give some months two points, and others one
FIRST_MORTALITY = (-0.2234, 10.0)  # the mean and sd of f[0], as in SPiCT
HELD = 1e-4  # the sd of a prior that stands for a fixed first stock
ROUNDING = 1e-6  # of a time, in steps


@dataclass(frozen=True, eq=False)
class Observed:
    """A series, each value of which measures q·x, or the integral of F·x or of F ÷ q."""

    name: str
    quantity: str  # "index", "catch" or "effort"
    index: Index
    q: str
    sigma: str

    @property
    def scale(self) -> Array:
        """What turns a mean into a value."""
        lengths = self.index.end - self.index.start
        return np.ones(len(lengths)) if self.quantity == "index" else lengths


class Model:
    """A problem's densities. Parameters are logarithms in the order of `names`."""

    def __init__(self, problem: Problem, exact: bool = True) -> None:
        self.exact = exact  # which form of Laplace's approximation
        self.problem, history = problem, problem.history
        # The first state is no parameter here. "1" stands where a term has a factor too few.
        self.names = [*(name for name in problem.names if name != "initial"), "1"]
        self.step = 1 / (MONTHLY_STEPS if any(n % 3 for n in history.months) else STEPS)
        last = max(history.edges[-1], *(index.end.max() for index in problem.abundance.values()))
        self.times = history.edges[0] + self.step * np.arange(int(self.point(last)) + 1)
        self.edges = self.point(history.edges)  # each period's first point, and the point of now
        self.is_open = np.ones(len(self.times), dtype=bool)
        self.is_open[: self.edges[-1]] = np.repeat(history.catch > 0, np.diff(self.edges))

    def point(self, time: Array | float) -> Places:
        """The last point that is not after each time."""
        steps = (np.asarray(time) - self.problem.history.edges[0]) / self.step
        return np.asarray(np.floor(steps + ROUNDING).astype(np.intp))

    @cached_property
    def observed(self) -> list[Observed]:
        """The indices or else the effort, and then the catch."""
        problem, history = self.problem, self.problem.history
        named = zip(problem.abundance.items(), problem.catchabilities, problem.sigmas, strict=True)
        series = [Observed(name, "index", index, q, sigma) for (name, index), q, sigma in named]
        if not history.observations and history.effort is not None:
            effort = np.where(np.isfinite(history.cpue), history.effort, np.nan)
            index = history.periodic(effort, history.effort_cv)
            series = [Observed("effort", "effort", index, "q", "sigma")]
        catch = history.periodic(
            np.where(history.catch > 0, history.catch, np.nan), history.catch_cv
        )
        return [*series, Observed("catch", "catch", catch, "1", "sigma_catch")]

    def points(self, index: Index) -> tuple[Places, Places]:
        """The first point of each observation, and how many it covers."""
        first, stop = (
            self.point(t - 2 * ROUNDING * self.step) + 1 for t in (index.start, index.end)
        )
        return np.where(stop > first, first, self.point(index.start)), np.maximum(stop - first, 1)

    @cached_property
    def laplace(self) -> Laplace:
        seen = [terms for _, _, terms in self.observations]
        return Laplace(
            [self.process, self.priors, *seen], 2 * len(self.times), len(self.names), self.exact
        )

    @cached_property
    def process(self) -> Terms:
        count, law = len(self.times) - 1, self.problem.law
        states = 2 * np.arange(count)[:, None] + np.arange(4)
        data = np.column_stack([np.full(count, self.step), self.is_open[:-1]])
        parameters = self._places(count, *LAWS[law].parameters, "noise", "sigma_F")
        return Terms(_process(law), states, parameters, data)

    @cached_property
    def priors(self) -> Terms:
        """The first term is the density of f[0]."""
        places, data = [["1", "1"]], [[-1.0, 1.0, *FIRST_MORTALITY]]
        for prior in (*self.problem.priors, *self._held_start()):
            is_state = prior.of == "initial"
            places.append(["1" if is_state else prior.of, prior.over or "1"])
            data.append([is_state, 0.0, math.log(prior.median), prior.sd])
        parameters = np.vstack([self._places(1, *pair) for pair in places])
        return Terms(_prior(), np.tile([0, 1], (len(data), 1)), parameters, np.array(data))

    @cached_property
    def observations(self) -> list[tuple[int, Places, Terms]]:
        """A series' number, those of its rows that cover equally many points, and their terms."""
        return [(i, *group) for i, seen in enumerate(self.observed) for group in self._terms(seen)]

    def _held_start(self) -> Iterator[Prior]:
        """As a prior narrows, L tends to that of a known first stock."""
        if (start := self.problem.fixed.get("initial")) is not None:
            yield Prior("initial", "K" if names(start) else None, evaluate(start, {"K": 1.0}), HELD)

    def _terms(self, seen: Observed) -> Iterator[tuple[Places, Terms]]:
        index = seen.index
        first, counts = self.points(index)
        data = np.column_stack([np.log(index.values / seen.scale), index.weights])
        for count in np.unique(counts[index.seen]).tolist():
            rows = np.flatnonzero((counts == count) & index.seen)
            both = np.arange(2 * count)
            offsets = {"index": both[::2], "catch": both[1::2], "effort": both}[seen.quantity]
            kernel = _observation(count, seen.quantity == "effort")
            parameters = self._places(len(rows), seen.q, seen.sigma)
            yield rows, Terms(kernel, 2 * first[rows, None] + offsets, parameters, data[rows])

    def _places(self, count: int, *names: str) -> Places:
        return np.tile([self.names.index(name) for name in names], (count, 1))


@cache
def _process(law: str) -> Kernel:
    z, logs = casadi.SX.sym("z", 4), casadi.vertcat(law_parameters(law), casadi.SX.sym("sds", 2))
    data = casadi.SX.sym("data", 2)
    (b, c, next_b, next_c), (h, is_open) = casadi.vertsplit(z), casadi.vertsplit(data)
    values, x = casadi.exp(logs), casadi.exp(b)
    noise, sigma_f = casadi.vertsplit(values[-2:])
    rate = growth(law)(x, values[:-2]) / x - is_open * casadi.exp(c - b) - noise**2 / 2
    gaps = [next_b - b - rate * h, (next_c - next_b) - (c - b)]
    return Kernel(z, logs, data, gaps, [noise * casadi.sqrt(h), sigma_f * casadi.sqrt(h)])


@cache
def _prior() -> Kernel:
    """A normal density on a multiple of b[0] and of c[0], plus one parameter, less another."""
    z, logs, data = casadi.SX.sym("z", 2), casadi.SX.sym("logs", 2), casadi.SX.sym("data", 4)
    return Kernel(z, logs, data, [casadi.dot(data[:2], z) + logs[0] - logs[1] - data[2]], [data[3]])


@cache
def _observation(count: int, is_effort: bool) -> Kernel:
    """The logarithm of an observation ÷ its prediction, which is a mean over `count` points."""
    z = casadi.SX.sym("z", 2 * count if is_effort else count)
    logs, data = casadi.SX.sym("logs", 2), casadi.SX.sym("data", 2)
    (log_q, log_sigma), (log_seen, weight) = casadi.vertsplit(logs), casadi.vertsplit(data)
    points = z[1::2] - z[::2] - log_q if is_effort else z + log_q
    gap = -casadi.log(casadi.sum1(casadi.exp(points - log_seen)) / count)
    return Kernel(z, logs, data, [gap], [casadi.exp(log_sigma) * weight])
