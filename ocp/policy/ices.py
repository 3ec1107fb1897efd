"""ICES's advice rule for stocks assessed by a production model.

    F = Fmsy·min(1, B/(Bmsy/2)),    and zero below 0.3·Bmsy.

The advice is the 35th percentile of the catch C that this F would take. A fit's errors are carried
into it by the delta method, as in SPiCT (Pedersen and Berg 2017): with the covariance Σ of the
logarithms of the estimates, and the gradient g of ln C in them, ln C has the variance gᵀ·Σ·g.
Unlike draws from Σ, that gives advice that hardly moves with the seed.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from ocp.core.expression import Array, Name, Number
from ocp.core.policies import PRESENT_F, Covariance, Mortality, Quota, Rule, Uncertainty
from ocp.core.scenario import Scenario
from ocp.fishery.msy import Point
from ocp.policy.draws import Draws, batches, stated
from ocp.policy.matrix import BATCH, year_by_year
from ocp.policy.simulation import simulate
from ocp.policy.years import year_length

TRIGGER, LIMIT, PERCENTILE = 0.5, 0.3, 0.35
NUDGE = 1e-4  # of a logarithm, for central differences


def ices_rule(year: Scenario, msy: Point) -> Rule:
    """The F that takes the advised catch, so that its row is comparable with that of Fmsy."""
    status = (year.states[0].initial or 0.0) / msy.biomass
    target = msy.catch / msy.biomass * min(1, status / TRIGGER) * (status >= LIMIT)
    if year.study.uncertainty is None or not target:
        return Mortality(Number(target))
    advised = _advised(year, year.study.uncertainty, target)

    def excess(mortality: float) -> float:
        path = simulate(year, Mortality(Number(mortality))).path
        return path.integral(path.of("h")) - advised

    if excess(2 * target) <= 0:  # the fleet is at its limit, so no F takes more than another
        return Quota(Number(advised / year_length(year)))
    return Mortality(Number(brentq(excess, 0.0, 2 * target, xtol=1e-9 * target)))


def _advised(year: Scenario, uncertainty: Uncertainty, target: float) -> float:
    spread = 0.0
    if isinstance(uncertainty.parameters, Covariance):
        spread = _spread(year, uncertainty.parameters, target)
        uncertainty = replace(uncertainty, parameters={})
    catches = [_catches(year, target, draws) for draws in batches(year, uncertainty, BATCH)]
    normal = ndtri((np.arange(uncertainty.runs) + 0.5) / uncertainty.runs)
    return float(np.quantile(np.concatenate(catches) * np.exp(spread * normal), PERCENTILE))


def _spread(year: Scenario, covariance: Covariance, target: float) -> float:
    """The standard deviation of ln C that comes from the fit."""
    calm = Uncertainty(runs=2 * len(covariance.names))
    nudges = np.exp(np.kron(np.eye(len(covariance.names)), [NUDGE, -NUDGE]))
    nudged = {n: stated(year)[n] * row for n, row in zip(covariance.names, nudges, strict=True)}
    draws = replace(next(batches(year, calm, calm.runs)), parameters=nudged)
    catches = _catches(replace(year, study=replace(year.study, uncertainty=calm)), target, draws)
    if not np.all(catches > 0):  # the fishery is closed all year
        return 0.0
    gradient = np.log(catches[::2] / catches[1::2]) / (2 * NUDGE)
    variance = gradient @ np.array(covariance.matrix) @ gradient
    if PRESENT_F in covariance.names:
        # The mean of a random walk over a year has a third of the variance of its end.
        drift = _drift(year.input["model"].get("fit") or {})
        variance += (gradient[covariance.names.index(PRESENT_F)] * drift) ** 2 / 3
    return math.sqrt(max(variance, 0.0))


def _drift(fit: Mapping[str, Any]) -> float:
    """The standard deviation of the yearly change in ln F."""
    return float(fit["sigma_F"]) if isinstance(fit.get("sigma_F"), int | float) else 0.0


def _catches(year: Scenario, target: float, draws: Draws) -> Array:
    """The rule's F is known no better than the present one, of which it is a multiple."""
    mortality = target * draws.parameters.get(PRESENT_F, np.ones(draws.size))
    _, _, catch, _ = next(year_by_year(year, Mortality(Name("the F")), {"the F": mortality}, draws))
    return np.broadcast_to(catch, draws.size)
