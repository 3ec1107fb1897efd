"""What a user should know before trusting a fit. Each test yields its warnings as sentences."""

import math
from collections.abc import Iterator

import numpy as np

from ocp.core.expression import Array
from ocp.core.words import number
from ocp.files.tables.index import Index
from ocp.fitting.findings import Estimate
from ocp.fitting.outliers import odd_catches, odd_observations
from ocp.fitting.priors import FIRST_STOCK, Z
from ocp.fitting.problem import PLAUSIBLE_START, Problem

HIGH_START = 1.5  # times K
LEAST_CONTRAST = 1.3  # the highest smoothed index over the lowest
ONE_WAY = 0.9  # the rank correlation of the index with time
RUNS_LEVEL = 0.025
EXACT = 1 - 1e-12  # a fit that explains more of the variance has only rounding for residuals
LARGE_STEP = 0.5  # r × period
MOSTLY_PRIOR = 0.8  # an estimate's sd over its prior's: the prior then has 2/3 of the information
LITTLE_NOISE = 1 / 3  # as a share of the least sigma
WIDE_MSY = 10.0  # the upper end of its interval over the lower


def data_cautions(problem: Problem) -> list[str]:
    """Those that hold whether or not a fit is found."""
    return [*problem.history.notes, *_unused(problem), *odd_catches(problem.history)]


def cautions(fit: Estimate) -> list[str]:
    tests = (
        odd_observations,
        _rivals,
        _mostly_prior,
        _little_noise,
        _wide_msy,
        _open_intervals,
        _first_and_last_stock,
        _contrast,
        _runs,
        _discrete_rate,
        _catchability,
    )
    return [*data_cautions(fit.problem), *(warning for test in tests for warning in test(fit))]


def _unused(problem: Problem) -> Iterator[str]:
    history, estimator = problem.history, problem.estimator
    cvs = {
        name: index.cv for name, index in history.observations.items() if not estimator.lognormal
    }
    cvs |= {} if estimator.stochastic else {"catch": history.catch_cv, "effort": history.effort_cv}
    varied = [n for n, cv in cvs.items() if cv is not None and len(set(cv[np.isfinite(cv)])) > 1]
    if varied:
        yield f"This method does not use the CVs of {', '.join(varied)}."
    if estimator.timed:
        return
    for name, index in history.observations.items():
        is_unused = estimator.quantity == "effort" and history.effort is not None
        if is_unused and not history.is_cpue(history.by_period(index)):
            yield f"This method fits the effort column, and does not use {name}."
        elif not history.is_periodic(index):
            yield f"This method ignores when in its period {name} was observed."


def _mostly_prior(fit: Estimate) -> Iterator[str]:
    priors = [prior for prior in fit.problem.priors if prior != FIRST_STOCK]
    if weak := [p.name for p in priors if fit.joint.error(p.powers) > MOSTLY_PRIOR * p.sd]:
        yield (
            f"The data say little about {', '.join(weak)}: the estimate is little more than "
            "its prior. See whether another prior changes your conclusions."
        )


def _little_noise(fit: Estimate) -> Iterator[str]:
    """Maximum likelihood often mistakes all of the process noise for error in the index."""
    if "noise" not in fit.problem.free:
        return
    noise, sigma = fit.parameters["noise"], min(fit.parameters[n] for n in fit.problem.sigmas)
    if noise < LITTLE_NOISE * sigma:
        yield (
            f"The noise in growth ({number(noise)}) is far below the error of the data "
            f"({number(sigma)}). It is often underestimated so, and the intervals are then much "
            "too narrow. Compare the fit with --prior sigma/noise=1,0.3."
        )


def _wide_msy(fit: Estimate) -> Iterator[str]:
    low, high = fit.intervals.get("msy", (None, None))
    if low and high and high > WIDE_MSY * low:
        yield (
            f"The interval of MSY spans a factor of {number(high / low)}: the data hardly tell "
            "the size of the stock. A prior on K, q or initial/K would narrow it."
        )


def _rivals(fit: Estimate) -> Iterator[str]:
    for rival in [rival for rival in fit.rivals if rival.is_minimum][:1]:
        shown = {n: v for n, v in rival.parameters.items() if n not in fit.problem.catchabilities}
        where = ", ".join(f"{name} = {number(value)}" for name, value in shown.items())
        if rival.rise < 0:
            flaw = f"starts at over {PLAUSIBLE_START:g} times K"
            if rival.is_knife_edge:
                flaw = "balances on a knife edge between boom and collapse"
            flaw = f"its stock {flaw}"
            if fit.problem.estimator.stochastic:
                flaw = f"it is no regular minimum, or {flaw}"
            yield (
                f"This is a local optimum. The criterion is better near {where} (by "
                f"{number(-rival.rise)} in log-likelihood), but that fit was set aside: {flaw}."
            )
        elif rival.rise < Z**2 / 2:
            yield f"Another optimum fits almost as well, at {where}."


def _open_intervals(fit: Estimate) -> Iterator[str]:
    opened = [
        (name, direction)
        for name, ends in fit.intervals.items()
        for direction, end in zip((-1, 1), ends, strict=True)
        if end is None
    ]
    if unlimited := _sides([way for way in opened if way not in fit.cut_short]):
        yield (
            f"The 95% interval is open for {unlimited}: the data set no limit there, and "
            "the standard errors understate the doubt. Fix a parameter from outside knowledge."
        )
    if unknown := _sides([way for way in opened if way in fit.cut_short]):
        yield (
            f"The 95% interval is left open for {unknown}: a limit may exist, but the stock is "
            "there on a knife edge between boom and collapse, and the profile was not followed."
        )


def _sides(ways: list[tuple[str, int]]) -> str:
    sides: dict[str, str] = {}
    for name, direction in ways:
        sides[name] = "at both ends" if name in sides else "below" if direction < 0 else "above"
    return ", ".join(f"{name} ({side})" for name, side in sides.items())


def _first_and_last_stock(fit: Estimate) -> Iterator[str]:
    ratio = fit.parameters.get("initial", 0.0) / fit.parameters["K"]
    if ratio > HIGH_START:
        yield (
            f"The initial stock is {number(ratio)} times K, far above what an unfished stock "
            "holds. The early data may be unreliable: try --fix initial=K, or a later --from."
        )
    if fit.edges is not None and fit.edges[-1] <= 0:
        yield "The last period's catch is more than the fitted stock can supply."


def _contrast(fit: Estimate) -> Iterator[str]:
    indices = [index.values[index.seen] for index in fit.problem.abundance.values()]
    spread = max(map(_smoothed_range, fit.problem.abundance.values()))
    if spread < LEAST_CONTRAST:
        yield (
            f"The series has little contrast: the smoothed index varies by only {spread - 1:.0%}, "
            "which says little about how growth depends on the stock."
        )
    elif len(indices) == 1 and abs(_trend(indices[0])) > ONE_WAY:
        yield (
            "The series has little contrast: the index moves one way throughout, which hardly "
            "tells a large, slow stock from a small, fast one."
        )


def _smoothed_range(index: Index) -> float:
    """Over three years, or three observations if they are further apart."""
    values, gap = index.values[index.seen], np.median(np.diff(index.start)) if len(index) > 1 else 1
    width = max(1, min(max(3, round(3 / gap)), len(values) // 3))
    smoothed = np.convolve(values, np.ones(width), "valid")
    return float(smoothed.max() / smoothed.min())


def _trend(index: Array) -> float:
    return float(np.corrcoef(np.argsort(np.argsort(index)), np.arange(len(index)))[0, 1])


def _runs(fit: Estimate) -> Iterator[str]:
    plain = [series for series in fit.series if series.ahead is None]
    streaky = [series.name for series in plain if runs_p_value(series.residuals) < RUNS_LEVEL]
    if streaky and not fit.variance_explained > EXACT:
        of = f" of {', '.join(streaky)}" if len(fit.problem.abundance) > 1 else ""
        yield (
            f"The residuals{of} come in runs of one sign. The model misses something that lasts, "
            "such as a change in productivity or catchability, so the intervals are too narrow."
        )


def runs_p_value(residuals: Array) -> float:
    """Wald and Wolfowitz's test: the chance of so few runs, in the normal approximation."""
    above = residuals[np.isfinite(residuals)] > 0
    n, pairs = len(above), 2.0 * above.sum() * (~above).sum()
    if pairs <= n:
        return 1.0
    runs, mean = 1 + np.count_nonzero(np.diff(above)), 1 + pairs / n
    deviation = math.sqrt(pairs * (pairs - n) / (n**2 * (n - 1)))
    return math.erfc((mean - runs - 0.5) / deviation / math.sqrt(2)) / 2


def _discrete_rate(fit: Estimate) -> Iterator[str]:
    r, period = fit.parameters["r"], float(fit.problem.history.period.max())
    if fit.problem.estimator.discrete and r * period > LARGE_STEP:
        yield (
            f"r = {number(r)} belongs to the discrete model. A step of that size is a continuous "
            f"rate of {number(math.log1p(r * period) / period)}, but `ocp solve` takes r as it "
            "stands. Fit without --discrete before you optimise."
        )


def _catchability(fit: Estimate) -> Iterator[str]:
    problem, q = fit.problem, number(fit.model["q"])
    first, *others = problem.abundance
    if problem.rescales_q:
        yield (
            f"{first} is not catch ÷ effort, so its q does not turn effort into catch. The model's "
            f"q ({q}), and the effort at MSY, come from the effort column and the fitted stock."
        )
    elif problem.history.effort is None and others:
        yield (
            f"There are several indices and no effort. The model takes its q ({q}) from {first}, "
            f"so its unit of effort is catch ÷ {first}: give costs and effort limits in that unit."
        )
    elif problem.history.effort is None:
        yield (
            f"There is no effort column, so the model's unit of effort is catch ÷ {first}: give "
            "costs and effort limits in that unit."
        )
