"""The state-space estimate, and the joint uncertainty of its states and parameters.

A logarithm that is linear in the states u and the parameters θ, a·u + g·θ, has the variance

    aᵀ·H⁻¹·a + dᵀ·V·d,    d = g + (dû/dθ)ᵀ·a

where V is the inverse Hessian of the criterion (Kass and Steffey 1989, JASA 84).
"""

import math

import casadi
import numpy as np

from ocp.core.expression import Array
from ocp.core.growth import LAWS
from ocp.core.outcome import Check
from ocp.files.tables.index import Index
from ocp.fitting.findings import (
    Estimate,
    Fitted,
    Joint,
    Path,
    Rival,
    reported,
    tracks,
    with_intervals,
)
from ocp.fitting.problem import Problem
from ocp.fitting.state_space import band
from ocp.fitting.state_space.ahead import one_step_ahead
from ocp.fitting.state_space.descent import NEAR, Surface
from ocp.fitting.state_space.laplace import Mode
from ocp.fitting.state_space.model import Model
from ocp.fitting.state_space.search import search
from ocp.fitting.symbolic import law_parameters, peak


def estimate_with_noise(problem: Problem) -> Estimate:
    model = Model(problem)
    problem.check_count(sum(int(seen.index.seen.sum()) for seen in model.observed))
    found = search(model)
    surface, model = found.surface, found.surface.model
    mode, stock = found.mode, np.exp(found.mode.states[::2])
    logs, slopes, loadings = _quantities(surface, mode)
    jacobian = np.array(list(slopes.values())) + loadings.T @ mode.slopes[:, surface.free]
    own = loadings.T @ band.solve(mode.factor, loadings)
    joint = Joint(logs, own + jacobian @ found.covariance @ jacobian.T)
    *series, catch = _fitted(model, mode)
    return Estimate(
        problem,
        mode.value,
        *reported(problem, logs),
        joint=joint,
        intervals={name: joint.interval({name: 1}) for name in with_intervals(problem)},
        series=series,
        stock=_means(model, catch.index, stock),
        edges=stock[model.edges],
        tracks=tracks(_paths(surface, mode), logs, slopes, found.covariance),
        checks=[Check("distance from the optimum, in standard errors", found.distance, NEAR)],
        catch=catch,
        approximation="laplace" if model.exact else "gauss-newton",
        rivals=[_rival(surface, other, mode) for other in found.others],
    )


def _quantities(surface: Surface, mode: Mode) -> tuple[dict[str, float], dict[str, Array], Array]:
    """Each quantity's logarithm and its g, and a matrix with a column a for each."""
    model, problem = surface.model, surface.model.problem
    logs = dict(zip(model.names, mode.logs.tolist(), strict=True))
    slopes = dict(zip(model.names, np.eye(len(logs))[:, surface.free], strict=True))
    law = LAWS[problem.law].parameters
    values, jacobian = _reference_points(problem.law, np.array([logs[name] for name in law]))
    for name, value, row in zip(("Bmsy", "msy"), values, jacobian, strict=True):
        logs[name], slopes[name] = value, row @ np.array([slopes[n] for n in law])
    now, first = 2 * model.edges[-1], problem.catchabilities[0]
    b, c = mode.states[now : now + 2]
    is_fished = model.is_open[model.edges[-1] - 1]
    logs |= {"initial": mode.states[0], "biomass": b, "F": c - b if is_fished else -math.inf}
    logs["fleet_q"], slopes["fleet_q"] = logs[first], slopes[first]
    column = {name: i for i, name in enumerate(logs)}
    loadings = np.zeros((len(mode.states), len(logs)))
    loadings[0, column["initial"]] = loadings[now, column["biomass"]] = 1
    loadings[now : now + 2, column["F"]] = -1, 1
    if problem.rescales_q:
        logs["fleet_q"], loadings[::2, column["fleet_q"]] = _fleet_q(model, mode)
        del slopes["fleet_q"]
    return logs, {name: slopes.get(name, np.zeros(len(surface.free))) for name in logs}, loadings


def _reference_points(law: str, logs: Array) -> tuple[list[float], Array]:
    """ln Bmsy and ln MSY, and their Jacobian in the logarithms of the law's parameters."""
    symbols = law_parameters(law)
    points = casadi.log(casadi.vertcat(*peak(law)(casadi.exp(symbols))))
    values, jacobian = casadi.Function(
        "points", [symbols], [points, casadi.jacobian(points, symbols)]
    )(logs)
    return values.elements(), jacobian.full()


def _fleet_q(model: Model, mode: Mode) -> tuple[float, Array]:
    """The mean over periods of ln(CPUE ÷ mean stock), and its gradient in b."""
    history, stock = model.problem.history, np.exp(mode.states[::2])
    means, counts = _means(model, history.periodic(history.catch), stock), np.diff(model.edges)
    fished, slopes = np.isfinite(history.cpue), np.zeros(len(stock))
    slopes[: model.edges[-1]] = -np.repeat(fished / (means * counts * fished.sum()), counts)
    return float(np.nanmean(np.log(history.cpue / means))), slopes * stock


def _paths(surface: Surface, mode: Mode) -> dict[str, Path]:
    model, spread = surface.model, band.inverse(mode.factor)
    b, c, slopes = mode.states[::2], mode.states[1::2], mode.slopes[:, surface.free]
    variance = spread[::2, 0] + spread[1::2, 0] - 2 * spread[::2, 1]
    is_fished = model.is_open.copy()
    is_fished[model.edges[-1]] = model.is_open[model.edges[-1] - 1]
    f = np.where(is_fished, c - b, -np.inf)
    return {
        "biomass": Path(model.times, b, slopes[::2], spread[::2, 0]),
        "F": Path(model.times, f, slopes[1::2] - slopes[::2], variance),
    }


def _fitted(model: Model, mode: Mode) -> list[Fitted]:
    stock, catch = np.exp(mode.states[::2]), np.exp(mode.states[1::2]) * model.is_open
    found = []
    for seen, ahead in zip(model.observed, one_step_ahead(model, mode), strict=True):
        q = math.exp(mode.logs[model.names.index(seen.q)])
        rates = {"index": q * stock, "catch": catch, "effort": catch / (q * stock)}[seen.quantity]
        predicted = seen.scale * _means(model, seen.index, rates)
        residuals = np.log(seen.index.values / predicted)
        found.append(Fitted(seen.name, seen.quantity, seen.index, predicted, residuals, ahead))
    return found


def _means(model: Model, index: Index, values: Array) -> Array:
    return np.array([values[i : i + n].mean() for i, n in zip(*model.points(index), strict=True)])


def _rival(surface: Surface, other: Mode, best: Mode) -> Rival:
    values = zip(surface.names, np.exp(other.logs[surface.free]).tolist(), strict=True)
    return Rival(other.value - best.value, dict(values), is_minimum=not surface.is_steep(other))
