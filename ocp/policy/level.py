"""The level of `escapement: optimal`, the singular stock x*(t), as an expression in time.

x*(t) solves the golden rule G(x*, t) = 0 of `ocp.fishery.golden_rule`. A root for every step of an
integrator would be slow, so a level that moves is fitted once, by polynomials on panels that are
halved until they match it to ten digits (see `ocp.core.chebyshev`).
"""

import numpy as np
from numpy.polynomial import polynomial

from ocp.core.calculus import breaks
from ocp.core.chebyshev import Chebyshev, subdivide
from ocp.core.errors import Failed, InputError
from ocp.core.expression import ZERO, Array, Expr, Name, Number, Table, evaluate, names
from ocp.core.roots import Mask
from ocp.core.scenario import Scenario
from ocp.fishery.analytic.singular import singular_stock
from ocp.fishery.golden_rule import golden_rule
from ocp.fishery.msy import msy_point
from ocp.policy.clock import inside, span_of

DEGREE, TOLERANCE = 11, 1e-10
PANEL = Chebyshev(DEGREE)
MAX_HALVINGS, MAX_PANELS = 32, 5_000
OUT_OF_REACH = 100.0  # times the usual size of the stock


def optimal_level(scenario: Scenario) -> tuple[Expr, Expr]:
    """The level and its rate of change."""
    start, end = span_of(scenario)
    try:
        rule = golden_rule(scenario)
    except InputError as error:
        fix = "Give escapement a stock, such as the optimal one from `ocp steady`, or tune it."
        raise InputError(error.cause, fix) from None
    if "t" not in names(rule):
        return Number(float(_levels(scenario, np.array([start]))[0])), ZERO
    cuts = np.concatenate([[start], breaks([rule], scenario.parameters, start, end), [end]])
    edges, levels = _panels(scenario, cuts)
    starts, halves = edges[:-1], np.diff(edges) / 2

    def table(values: Array) -> Table:
        return Table("steps", tuple(starts.tolist()), tuple(values.tolist()))

    def horner(coefficients: Array) -> Expr:
        local = (Name("t") - table(starts + halves)) / table(halves)
        total: Expr = table(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = table(coefficient) + local * total
        return total

    if (levels == levels[:, :1]).all():
        return table(levels[:, 0]), ZERO
    rises = (levels - levels[:, :1]).T
    series = np.asarray(polynomial.polyfit(2 * PANEL.nodes - 1, rises, DEGREE), float)
    series[0] += levels[:, 0]
    return horner(series), horner(np.asarray(polynomial.polyder(series) / halves, float))


def _levels(scenario: Scenario, times: Array) -> Array:
    """With no singular stock, fish are worth more either always in the sea or always landed."""
    assert scenario.stock is not None
    peak = msy_point(scenario.stock, scenario.parameters, span_of(scenario)[0]).biomass
    usual = float(np.fmax(peak, scenario.states[0].initial or 0.0))
    gain = evaluate(golden_rule(scenario), {**scenario.parameters, "x": usual, "t": times})
    roots = singular_stock(scenario, times)
    levels = np.where(np.isnan(roots), np.where(gain < 0, 0.0, np.inf), roots)
    return np.minimum(levels, OUT_OF_REACH * usual)


def _panels(scenario: Scenario, cuts: Array) -> tuple[Array, Array]:
    """The panels' edges, and the levels at their nodes."""

    def examine(left: Array, right: Array) -> tuple[Array, Mask]:
        levels = _levels(scenario, inside(PANEL.times(left, right), left[:, None], right[:, None]))
        sizes = np.maximum(levels.max(axis=1), scenario.states[0].initial or 0)
        return levels, PANEL.tail(levels) > TOLERANCE * sizes

    edges, levels, rough = subdivide(examine, cuts, 2, MAX_HALVINGS, MAX_PANELS + len(cuts))
    if rough.sum() > MAX_PANELS + len(cuts):
        raise Failed("The optimal level moves too fast to follow. Give escapement a stock.")
    levels[rough] = levels[rough, -1:]  # what is left is a jump from one root to another
    return edges, levels
