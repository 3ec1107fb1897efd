"""How long a fit takes, and how often its 95% intervals cover."""

import math
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import ocp
from benchmarks.baseline import solve_baseline
from benchmarks.page import duration, measurements
from benchmarks.timing import in_fresh_process, interleaved, peak_megabytes, timed

TRUTH = {"r": 0.5, "K": 1000.0, "initial": 900.0, "q": 0.002, "sigma": 0.1, "msy": 125.0}


def fishery(years: int) -> pd.DataFrame:
    """A logistic stock whose catch rises past MSY and falls again every 36 years, with no noise.

    It is integrated by SciPy, and so shares no code with the estimator.
    """
    x, rows = TRUTH["initial"], []
    for year in range(years):
        catch = x * (0.22 - 0.18 * math.cos(2 * math.pi * year / 36))

        def rates(_: float, y: np.ndarray, catch: float = catch) -> list[float]:
            return [TRUTH["r"] * y[0] * (1 - y[0] / TRUTH["K"]) - catch, y[0]]

        x, mean = solve_ivp(rates, (0, 1), [x, 0], rtol=1e-11, atol=1e-9).y[:, -1]
        rows.append((1960 + year, catch, TRUTH["q"] * mean))
    return pd.DataFrame(rows, columns=["year", "catch", "cpue"])


def observed(exact: pd.DataFrame, seed: int) -> pd.DataFrame:
    noise = np.random.default_rng(seed).normal(0, TRUTH["sigma"], len(exact))
    return exact.assign(cpue=exact["cpue"] * np.exp(noise))


def coverage(runs: int = 400, years: int = 40) -> dict[str, float]:
    """The share of runs whose interval holds the truth. A run with no fit counts as a miss."""
    exact, covered = fishery(years), Counter[str]()
    for seed in range(runs):
        try:
            intervals = ocp.fit(observed(exact, seed)).intervals
        except ocp.NoAnswer:
            continue
        covered["fitted"] += 1
        for name, (low, high) in intervals.items():
            covered[name] += (low or 0) <= TRUTH[name] <= (high or math.inf)
    return {name: covered[name] / runs for name in ("fitted", *TRUTH)}


def seconds(years: int, repeats: int = 3) -> float:
    """The median processor time of a default fit with all its intervals, in a warm process."""
    exact = fishery(years)
    ocp.fit(observed(fishery(40), 0))
    tables = (observed(exact, seed) for seed in range(repeats))
    return float(np.median([timed(partial(ocp.fit, table))[0] for table in tables]))


def noisy_fishery(years: int, seed: int, cycle: float = 36) -> tuple[pd.DataFrame, float]:
    """The same stock with 10% process noise, and its true B/Bmsy at the end.

    Fishing mortality follows the cycle with a yearly scatter of 10%, the index has 10% error and
    the catch 5%. The steps are four times finer than the estimator's.
    """
    random, steps = np.random.default_rng(seed), 64
    x, rows = TRUTH["initial"], []
    for year in range(years):
        mortality = (0.22 - 0.18 * math.cos(2 * math.pi * year / cycle)) * random.lognormal(0, 0.1)
        mean = 0.0
        for shock in random.normal(-(0.1**2) / 2 / steps, 0.1 / math.sqrt(steps), steps):
            mean += x / steps
            x *= math.exp((TRUTH["r"] * (1 - x / TRUTH["K"]) - mortality) / steps + shock)
        catch, index = mean * random.lognormal(0, [0.05, TRUTH["sigma"]])
        rows.append((1960 + year, mortality * catch, TRUTH["q"] * index))
    return pd.DataFrame(rows, columns=["year", "catch", "cpue"]), x / (TRUTH["K"] / 2)


def state_space_coverage(runs: int, years: int = 40, prior: dict | None = None) -> dict[str, str]:
    """A run with no fit counts as a miss."""
    covered = Counter[str]()
    for seed in range(runs):
        table, status = noisy_fishery(years, seed)
        try:
            fit = ocp.fit(table, method="state-space", prior=prior)
        except ocp.NoAnswer:
            continue
        ends = fit.intervals | fit.current_intervals
        covered["fitted"] += 1
        for name, truth in (("msy", TRUTH["msy"]), ("B_over_Bmsy", status)):
            covered[name] += ends[name][0] <= truth <= ends[name][1]
    return {name: f"{covered[name] / runs:.1%}" for name in ("fitted", "msy", "B_over_Bmsy")}


def state_space_cost(years: int) -> tuple[float, float]:
    """The median seconds of three series after a warm-up, and the process's peak megabytes."""
    ocp.fit(noisy_fishery(40, 0)[0], method="state-space")
    tables = (noisy_fishery(years, seed)[0] for seed in range(3))
    times = [timed(partial(ocp.fit, table, method="state-space"))[0] for table in tables]
    return float(np.median(times)), peak_megabytes()


def state_space_rows(runs: int = 200) -> dict[str, str]:
    """The short series have the size and the options of SPiCT's albacore example."""
    options = {"method": "state-space", "growth": "pella-tomlinson", "timing": 0}
    fits = [partial(ocp.fit, noisy_fishery(23, seed, 23)[0], **options) for seed in range(5)]
    baseline, *times = np.median(interleaved([solve_baseline, *fits], 3), axis=1)
    rows = {"23 years, Pella-Tomlinson": duration(np.median(times))}
    rows["The same, in solver baselines"] = f"{np.median(times) / baseline:.1f}"
    for years in (40, 100, 400):
        time, megabytes = in_fresh_process(state_space_cost, years)
        rows[f"{years} years"] = f"{duration(time)}, {megabytes:.0f} MB"
    usual, told = (state_space_coverage(runs, prior=p) for p in (None, {"sigma/noise": (1, 0.3)}))
    rows[f"Series fitted, of {runs}"] = usual["fitted"]
    for name in ("msy", "B_over_Bmsy"):
        rows[f"95% intervals that hold `{name}`"] = usual[name]
        rows[f"The same for `{name}`, with `--prior sigma/noise=1,0.3`"] = told[name]
    return rows


def section(runs: int = 400) -> str:
    times = {f"A fit of {years} years": duration(seconds(years)) for years in (40, 400)}
    shares = coverage(runs)
    fitted = {f"Series fitted, of {runs}": f"{shares.pop('fitted'):.1%}"}
    covered = {f"95% intervals that hold `{n}`": f"{share:.1%}" for n, share in shares.items()}
    noisy = measurements(state_space_rows(runs // 2))
    return f"{measurements(times | fitted | covered)}\n\nBy the state-space method:\n\n{noisy}"
