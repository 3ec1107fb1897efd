"""Retrospective analysis: refits ("peels") without the last 1, 2, ... N years.

Mohn's (1999) rho is the mean over the peels of x_peel(T) ÷ x_full(T) − 1, where x is the fitted
stock and T the peel's last period.
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from ocp.core.errors import InputError, NoAnswer
from ocp.core.expression import Array
from ocp.fitting.estimate import Estimate
from ocp.fitting.optimum import optimize
from ocp.fitting.problem import Problem


@dataclass(frozen=True)
class Peel:
    """The fit without the last `years`. A refit that failed has a `reason` and nothing else."""

    years: int
    last: str
    stock: Array | None = None
    bias: float = math.nan  # of its last stock, against the full fit's at that time
    reason: str | None = None


def peel(fit: Estimate, count: int) -> list[Peel]:
    return [_refit(fit, years) for years in range(1, count + 1)]


def mohns_rho(peels: list[Peel]) -> float:
    biases = [each.bias for each in peels if each.reason is None]
    return float(np.mean(biases)) if biases else math.nan


def _refit(fit: Estimate, years: int) -> Peel:
    history = fit.problem.history
    shorter = history.head(int(np.sum(history.edges[1:] < history.edges[-1] - years + 1e-6)))
    logging.getLogger(__name__).info("Refitting with the data to %s", shorter.labels[-1])
    try:
        optimum = optimize(_restated(fit.problem, replace(fit.problem, history=shorter)), [])
    except (NoAnswer, InputError) as error:
        reason = error.reason if isinstance(error, NoAnswer) else error.cause
        return Peel(years, shorter.labels[-1], reason=reason)
    stock = optimum.likelihood.series(optimum.theta).stock
    last = np.flatnonzero(np.isfinite(stock))[-1]
    return Peel(years, shorter.labels[-1], stock, float(stock[last] / fit.series.stock[last] - 1))


def _restated(full: Problem, shorter: Problem) -> Problem:
    """When only one index is left, its q and sigma lose their suffix."""
    if len(shorter.abundance) > 1 or len(full.abundance) == 1:
        return shorter
    suffix = f"_{next(iter(shorter.abundance))}"
    return replace(shorter, fixed={n.removesuffix(suffix): v for n, v in full.fixed.items()})
