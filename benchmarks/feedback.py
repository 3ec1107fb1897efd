"""Optimal rules under noise, checks included, beside the baseline."""

import statistics
from functools import partial

import ocp
from benchmarks.baseline import solve_baseline
from benchmarks.page import duration, table
from benchmarks.timing import interleaved, peak_megabytes

HORIZONS = {"Endless": "inf", "10 years": 10, "40 years": 40}


def rule(horizon: float | str) -> object:
    changes = {"horizon": horizon, "terminal": None, "uncertainty": {"noise": 0.3}}
    return ocp.feedback(ocp.load("yellowfin-rebuild", **changes))


def section() -> str:
    rows = []
    for name, horizon in HORIZONS.items():
        baseline, own = interleaved([solve_baseline, partial(rule, horizon)], 3)
        seconds = statistics.median(own)
        ratio = seconds / statistics.median(baseline)
        rows.append((name, duration(seconds), f"{ratio:.0f}", f"{peak_megabytes():.0f} MB"))
    return table(("Horizon", "Time", "Ratio to the baseline", "Peak memory"), rows)
