"""A policy under environmental noise and uncertain parameters, by Monte Carlo.

    dx = (F(x) − h)·dt + σ·x·dW,    with growth F, catch h, noise σ and a Wiener process W.

Runs go in batches, each with its own seeded streams, so memory is bounded and every policy meets
the same draws. Between two steps the logarithm of the stock is taken as a Brownian bridge: from
heights a and b above the limit's, it dips below with probability exp(−2ab/(σ²·Δt))
(Glasserman 2004, Monte Carlo Methods in Financial Engineering, section 6.4).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ocp.core.errors import Failed
from ocp.core.expression import Array
from ocp.core.policies import Covariance, Uncertainty
from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.policy.clock import horizon_of, span_of
from ocp.policy.ensemble import MOST_STEPS, Ensemble, time_grid, time_step
from ocp.policy.laws import NOISE, Law, tuned_name
from ocp.policy.simulation import Run

BATCH = 10_000
MAX_WORK = 2e9  # runs × steps, for one policy
STEP_ERROR, WORST_STEP_ERROR, PARTS = 5e-4, 2e-2, (1, 2, 4, 8)
ON_LIMIT = 2.5e-7  # a stock held within this share of the limit is not below it
OUT_OF_REACH = 4.5  # deviations of one step, from beyond which a dip's chance is below 1e-17
FAN_TIMES, FAN_SHARES = 100, (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Spread:
    """A distribution over runs, with the Monte Carlo standard error of each figure."""

    mean: float
    p05: float
    p50: float
    p95: float
    standard_errors: dict[str, float]


@dataclass(frozen=True)
class Risk:
    """`step_error` is the relative error of the scheme on the run with no uncertainty."""

    objective: Spread
    final_biomass: Spread
    below_limit: float | None
    below_limit_standard_error: float | None
    step_error: float
    times: Array
    fan: Array  # the first batch's stock at `times`, one column for each of FAN_SHARES


@dataclass(frozen=True)
class Trial:
    """A policy, ready to be run with noise that changes every `step`."""

    scenario: Scenario
    law: Law
    tuned: Mapping[str, float]
    step: float
    noise: float

    def runs(self, drawn: Mapping[str, Array | float], parts: int) -> Ensemble:
        tuned = {tuned_name(name): value for name, value in self.tuned.items()}
        times = time_grid(self.scenario, self.step, self.noise)
        return Ensemble(self.scenario, self.law, {**tuned, **drawn}, times, parts)


def risk_step(scenario: Scenario, uncertainty: Uncertainty) -> float:
    """The step of the noise. It depends on no policy, so that all meet the same draws."""
    if math.isinf(horizon_of(scenario).latest):
        cause = "Risk cannot be simulated over an endless horizon."
        raise scenario.error("uncertainty", cause, "Give a finite one, as in --set horizon=50.")
    start, end = span_of(scenario)
    if uncertainty.noise > (most := math.sqrt(MOST_STEPS / (end - start))):
        cause = f"Noise above {number(most)} is too strong to follow over this horizon."
        fix = "Give it as a share of the stock: 0.2 is about 20% over one unit of time."
        raise scenario.error("uncertainty.noise", cause, fix)
    step = time_step(scenario, uncertainty.noise)
    steps = len(time_grid(scenario, step, uncertainty.noise)) - 1
    if uncertainty.runs * steps > MAX_WORK:
        cause = f"{uncertainty.runs:,} runs of {steps:,} steps each are too many."
        fix = f"Ask for at most {int(MAX_WORK / steps):,} runs, or shorten the horizon."
        raise scenario.error("uncertainty.runs", cause, fix)
    return step


def assess(trial: Trial, run: Run, uncertainty: Uncertainty) -> Risk:
    """`run` is the accurate run of the policy with no uncertainty. Raises `Failed`."""
    parts, step_error = _parts(trial, run)
    outcomes, fan = [], np.empty((0, 0))
    for index, done in enumerate(range(0, uncertainty.runs, BATCH)):
        size = min(BATCH, uncertainty.runs - done)
        noise, nature = np.random.default_rng([uncertainty.seed, index]).spawn(2)
        drawn = _drawn(trial.scenario, uncertainty, nature, size)
        runs = trial.runs({**drawn, NOISE: uncertainty.noise}, parts)
        outcome, rows = _batch(runs, uncertainty, noise, size)
        outcomes.append(outcome)
        fan = fan if index else rows
    objective, final, below = np.hstack(outcomes)
    if undefined := int((np.isnan(objective) | ~np.isfinite(final)).sum()):
        fix = "Lessen the uncertainty, or keep logs, roots and divisions within range."
        raise Failed(f"The model has no finite value in {undefined:,} of the runs. {fix}")
    chance, error = (None, None) if uncertainty.limit is None else _mean(below)
    spreads = _spread(objective), _spread(final)
    return Risk(*spreads, chance, error, step_error, fan[:, 0], fan[:, 1:])


def _parts(trial: Trial, run: Run) -> tuple[int, float]:
    """Into how many parts each step must be split to match the accurate run, and the error left."""
    assert trial.scenario.stock is not None
    grid, price = run.path.grid, run.path.of(trial.scenario.stock.price)
    largest = run.path.of("x")(grid).max()
    # A rule that hardly fishes has no value of its own to measure an error by.
    gross = run.gross + 0.01 * largest * abs(price(grid[:1])[0])
    for parts in PARTS:
        rough = trial.runs({}, parts)
        objective = float(rough.finish())
        errors = [abs(rough.state[0] - run.final["biomass"]) / largest]
        if gross > 0 and math.isfinite(run.objective):
            errors.append(abs(objective - run.objective) / gross)
        if (error := float(np.max(errors))) <= STEP_ERROR:
            break
    if not error <= WORST_STEP_ERROR:
        fix = "Lower effort.max, make the rule gentler or shorten the horizon."
        raise Failed(f"The stock changes too fast for the time step of the risk runs. {fix}")
    return parts, error


def _drawn(
    scenario: Scenario, uncertainty: Uncertainty, random: np.random.Generator, size: int
) -> dict[str, Array]:
    """Lognormal draws: with a cv the stated value is their mean, and with a fit their median."""
    given = uncertainty.parameters
    if isinstance(given, Covariance):
        names, centre = list(given.names), np.zeros(len(given.names))
        logs = random.multivariate_normal(centre, given.matrix, size, "ignore", method="eigh").T
    else:
        names = sorted(given)
        variances = np.log1p(np.square([given[name] for name in names]))[:, None]
        logs = np.sqrt(variances) * random.standard_normal((len(names), size)) - variances / 2
    return {n: scenario.parameters[n] * np.exp(log) for n, log in zip(names, logs, strict=True)}


def _batch(
    runs: Ensemble, uncertainty: Uncertainty, random: np.random.Generator, size: int
) -> tuple[Array, Array]:
    """Each run's objective, final stock and chance of having been below the limit; and the fan."""
    times, limit = runs.times, uncertainty.limit
    shown = set(np.searchsorted(times, np.linspace(times[0], times[-1], FAN_TIMES + 1)).tolist())
    fan, above = [[times[0], *[runs.state[0]] * len(FAN_SHARES)]], np.ones(size)
    for index, variance in enumerate(uncertainty.noise**2 * np.diff(times)):
        draws = random.standard_normal(size) if variance else 0.0
        before = runs.state[0]
        runs.advance(index, math.sqrt(variance) * draws - variance / 2)
        if limit is not None:
            _update_above(above, before, runs.state[0], limit, variance)
        if index + 1 in shown:
            fan.append([times[index + 1], *np.quantile(runs.state[0], FAN_SHARES)])
    return np.array(np.broadcast_arrays(runs.objective(), runs.state[0], 1 - above)), np.array(fan)


def _update_above(above: Array, before: Array, after: Array, limit: float, variance: float) -> None:
    """Take one more step into `above`, each run's chance of never having been below the limit.

    A collapsed stock is below any limit, even zero.
    """
    least = np.minimum(before, after)
    above *= least > max(limit, 0.0) * (1 - ON_LIMIT)
    if variance:
        (near,) = np.nonzero((above > 0) & (least < limit * math.exp(OUT_OF_REACH * variance**0.5)))
        a, b = (np.log(np.broadcast_to(x, above.shape)[near] / limit) for x in (before, after))
        above[near] *= -np.expm1(-2 / variance * np.maximum(a, 0) * np.maximum(b, 0))


def _mean(values: Array) -> tuple[float, float]:
    with np.errstate(all="ignore"):  # a ruinous run is worth -inf
        variance = np.var(values - values[0], ddof=1)  # exactly 0 if all are the same
    return float(values.mean()), float(np.sqrt(variance / len(values)))


def _spread(values: Array) -> Spread:
    """A quantile's error is half the gap between those one binomial deviation to each side."""
    (mean, error), quantiles = _mean(values), {}
    errors = {"mean": error}
    for name, share in (("p05", 0.05), ("p50", 0.5), ("p95", 0.95)):
        deviation = math.sqrt(share * (1 - share) / len(values))
        shares = np.clip([share - deviation, share, share + deviation], 0, 1)
        low, quantiles[name], high = np.quantile(values, shares, method="nearest").tolist()
        errors[name] = (high - low) / 2
    return Spread(mean, **quantiles, standard_errors=errors)
