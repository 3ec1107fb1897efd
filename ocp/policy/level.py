"""The level of `escapement: optimal`, the singular stock, as an expression in time.

A root for every step of an integrator would be slow, so a level that moves is fitted once, by
polynomials on stretches that are halved until they match it to ten digits.
"""

import numpy as np
from numpy.polynomial import polynomial

from ocp.core.calculus import breaks
from ocp.core.errors import Failed, InputError
from ocp.core.expression import ZERO, Array, Expr, Name, Number, Table, call, evaluate, names
from ocp.core.scenario import Scenario
from ocp.fishery.analytic.singular import golden_rule, singular_stock
from ocp.fishery.msy import msy_point
from ocp.policy.clock import inside, span_of

DEGREE, TOLERANCE = 10, 1e-10
MAX_HALVINGS, MAX_STRETCHES = 32, 5_000
OUT_OF_REACH = 100.0  # times the usual size of the stock
NODES = -np.cos(np.linspace(0, np.pi, DEGREE + 1))  # with both ends, so that the pieces join
TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(NODES, DEGREE))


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
    starts, levels = _stretches(scenario, cuts)
    halves = np.diff(starts, append=end) / 2

    def table(values: Array) -> Table:
        return Table("steps", tuple(starts.tolist()), tuple(values.tolist()))

    def horner(coefficients: Array) -> Expr:
        local = call("/", call("-", Name("t"), table(starts + halves)), table(halves))
        total: Expr = table(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = call("+", table(coefficient), call("*", local, total))
        return total

    if (levels == levels[:, :1]).all():
        return table(levels[:, 0]), ZERO
    series = np.asarray(polynomial.polyfit(NODES, (levels - levels[:, :1]).T, DEGREE), float)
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


def _stretches(scenario: Scenario, cuts: Array) -> tuple[Array, Array]:
    """Each stretch's start, and the levels at its `NODES`."""
    left, right = cuts[:-1, None], cuts[1:, None]
    starts, found = [], []
    for halvings in range(MAX_HALVINGS + 1):
        levels = _levels(scenario, inside(left + (NODES + 1) / 2 * (right - left), left, right))
        error = np.abs(levels @ TO_CHEBYSHEV[-2:].T).max(axis=1)
        rough = error > TOLERANCE * np.maximum(levels.max(axis=1), scenario.states[0].initial or 0)
        if halvings == MAX_HALVINGS:  # what is left is a jump from one root to another
            levels[rough], rough[:] = levels[rough, -1:], False
        starts.append(left[~rough, 0])
        found.append(levels[~rough])
        if not rough.any():
            break
        if rough.sum() > MAX_STRETCHES + len(cuts):
            raise Failed("The optimal level moves too fast to follow. Give escapement a stock.")
        left, middle, right = left[rough], (left + right)[rough] / 2, right[rough]
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
    order = np.argsort(np.concatenate(starts))
    return np.concatenate(starts)[order], np.concatenate(found)[order]
