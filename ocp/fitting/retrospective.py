"""Retrospective analysis: refits ("peels") without the last 1, 2, ... N years.

Mohn's (1999) rho is the mean over the peels of x_peel(T) ÷ x_full(T) − 1, where T is the peel's
last period, and x the fitted stock, B/Bmsy or F/Fmsy.
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ocp.core.errors import InputError, NoAnswer
from ocp.core.expression import Array
from ocp.fitting.estimate import estimate
from ocp.fitting.findings import Estimate
from ocp.fitting.problem import Problem


@dataclass(frozen=True)
class Peel:
    """The fit without the last `years`. A refit that failed has a `reason` and nothing else."""

    years: int
    last: str
    stock: Array | None = None
    biases: Mapping[str, float] = field(default_factory=dict)  # against the full fit, at its end
    reason: str | None = None

    def bias(self, name: str = "biomass") -> float:
        return self.biases.get(name, math.nan)


def peel(fit: Estimate, count: int) -> list[Peel]:
    return [_refit(fit, years) for years in range(1, count + 1)]


def mohns_rho(peels: list[Peel], name: str = "biomass") -> float:
    biases = [each.bias(name) for each in peels if math.isfinite(each.bias(name))]
    return float(np.mean(biases)) if biases else math.nan


def _refit(fit: Estimate, years: int) -> Peel:
    shorter = fit.problem.history.without(years)
    logging.getLogger(__name__).info("Refitting with the data to %s", shorter.labels[-1])
    try:
        found = estimate(_restated(fit.problem, replace(fit.problem, history=shorter)), False)
    except (NoAnswer, InputError) as error:
        reason = error.reason if isinstance(error, NoAnswer) else error.cause
        return Peel(years, shorter.labels[-1], reason=reason)
    last, full = np.flatnonzero(np.isfinite(found.stock))[-1], _measures(fit)
    biases = {
        name: float(values[last] / full[name][last] - 1)
        for name, values in _measures(found).items()
        if full[name][last] > 0
    }
    return Peel(years, shorter.labels[-1], found.stock, biases)


def _measures(fit: Estimate) -> dict[str, Array]:
    biomass, mortality = fit.relative_to_msy()
    return {"biomass": fit.stock, "B_over_Bmsy": biomass, "F_over_Fmsy": mortality}


def _restated(full: Problem, shorter: Problem) -> Problem:
    """Without what concerns an index that is gone. If one is left, its names lose their suffix."""
    names = {name: name for name in shorter.names}
    if len(shorter.abundance) == 1 < len(full.abundance):
        names |= {f"{stem}_{next(iter(shorter.abundance))}": stem for stem in ("q", "sigma")}
    fixed = {names[name]: value for name, value in full.fixed.items() if name in names}
    priors = tuple(replace(prior, of=names[prior.of]) for prior in full.priors if prior.of in names)
    return replace(shorter, fixed=fixed, priors=priors)
