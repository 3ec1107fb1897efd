"""ICES's checklist for accepting a state-space fit. A check that fails warns, and no more.

One-step-ahead residuals are tested at the 5% level: for bias by Student's t, for autocorrelation
by Ljung and Box (1978), and for normality by Shapiro and Wilk (1965).
"""

import math
from collections.abc import Iterator

import numpy as np

from ocp.core.expression import Array
from ocp.core.outcome import Check
from ocp.core.words import number
from ocp.fitting.findings import STATUS, Estimate
from ocp.fitting.retrospective import Peel, mohns_rho

LEVEL = 0.05
LAGS = 4
LEAST_RESIDUALS = 8  # fewer are not tested
MOST_FOR_NORMALITY = 5_000  # the test's own limit
PEAK_RANGE = (0.1, 0.9)  # of Bmsy/K
WIDEST_INTERVAL = 10.0  # its upper end over its lower
MOST_RHO = 0.2
RATIOS = {"B_over_Bmsy": "B/Bmsy", "F_over_Fmsy": "F/Fmsy"}

Item = tuple[Check, str]  # with what to say if it fails


def checklist(fit: Estimate, peels: list[Peel]) -> list[Item]:
    if not fit.problem.estimator.stochastic:
        return []
    search = [_approximation(fit), _starts(fit)]
    return [*search, *_residuals(fit), *_peels(peels), _peak(fit), *_intervals(fit)]


def _approximation(fit: Estimate) -> Item:
    return (
        Check("use of the Gauss-Newton form", float(fit.approximation != "laplace"), 0),
        "Laplace's approximation breaks down near the best fit, where quite different histories "
        "of the stock are equally likely. Its Gauss-Newton form was minimised instead, so do not "
        "compare `criterion` with another fit's. A prior on initial/K often mends this.",
    )


def _starts(fit: Estimate) -> Item:
    return (
        Check("starts that led to other estimates", len(fit.rivals), 0),
        f"The estimates depend on where the search starts: {len(fit.rivals)} of its starts ended "
        "elsewhere. The best regular minimum is reported.",
    )


def _residuals(fit: Estimate) -> Iterator[Item]:
    for series in fit.observed:
        assert series.ahead is not None
        residuals = series.ahead[np.isfinite(series.ahead)]
        if len(residuals) >= LEAST_RESIDUALS and np.ptp(residuals) > 0:
            for test, fault, value, limit in residual_tests(residuals):
                yield (
                    Check(f"{test} of the residuals of {series.name}", value, limit),
                    f"The one-step-ahead residuals of {series.name} are {fault}, so the model "
                    "misses something, and its intervals may mislead.",
                )


def residual_tests(residuals: Array) -> list[tuple[str, str, float, float]]:
    """Each test's name, the fault that it finds, its statistic, and the most that passes."""
    from scipy import stats

    n, centred, lags = len(residuals), residuals - residuals.mean(), np.arange(1, LAGS + 1)
    t = abs(residuals.mean()) / residuals.std(ddof=1) * math.sqrt(n)
    correlations = np.array([centred[k:] @ centred[:-k] for k in lags]) / (centred @ centred)
    q = n * (n + 2) * np.sum(correlations**2 / (n - lags))
    z = stats.norm.isf(stats.shapiro(residuals[-MOST_FOR_NORMALITY:]).pvalue)
    return [
        ("bias (Student's t)", "biased", float(t), float(stats.t.isf(LEVEL / 2, n - 1))),
        ("autocorrelation (Ljung-Box Q)", "autocorrelated", q, float(stats.chi2.isf(LEVEL, LAGS))),
        ("non-normality (Shapiro-Wilk z)", "not normal", float(z), float(stats.norm.isf(LEVEL))),
    ]


def _peels(peels: list[Peel]) -> Iterator[Item]:
    for name, title in RATIOS.items():
        if not math.isnan(rho := mohns_rho(peels, name)):
            yield (
                Check(f"size of Mohn's rho for {title}", abs(rho), MOST_RHO),
                f"Fits without the last years put {title} {abs(rho):.0%} too "
                f"{'high' if rho > 0 else 'low'} on average, and so may this one.",
            )


def _peak(fit: Estimate) -> Item:
    share, (low, high) = fit.joint.value({"Bmsy": 1, "K": -1}), PEAK_RANGE
    return (
        Check("distance of Bmsy/K from a half", abs(share - (low + high) / 2), (high - low) / 2),
        f"Bmsy is {number(share)} times K, outside the realistic range of {low} to {high}. Fix m, "
        "or give it a narrower prior.",
    )


def _intervals(fit: Estimate) -> Iterator[Item]:
    for name, title in RATIOS.items():
        low, high = fit.joint.interval(STATUS[name])
        if low > 0:
            yield (
                Check(f"factor spanned by the interval of {title}", high / low, WIDEST_INTERVAL),
                f"The interval of {title} spans a factor of {number(high / low)}. Above "
                f"{WIDEST_INTERVAL:g}, ICES would not base advice on the fit.",
            )
