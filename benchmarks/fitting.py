"""How long a fit takes, and how often its 95% intervals cover."""

import math
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import ocp
from benchmarks.page import duration, measurements
from benchmarks.timing import timed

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


def section(runs: int = 400) -> str:
    times = {f"A fit of {years} years": duration(seconds(years)) for years in (40, 400)}
    shares = coverage(runs)
    fitted = {f"Series fitted, of {runs}": f"{shares.pop('fitted'):.1%}"}
    covered = {f"95% intervals that hold `{n}`": f"{share:.1%}" for n, share in shares.items()}
    return measurements(times | fitted | covered)
