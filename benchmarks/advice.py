"""Time and memory of a Kobe II matrix, and how they grow with its catches, years and runs."""

import statistics

import numpy as np

import ocp
from benchmarks.baseline import solve_baseline
from benchmarks.page import duration, table
from benchmarks.timing import in_fresh_process, peak_megabytes, timed

# Catches, years and runs: the usual size, and then each of them doubled.
SIZES = ((10, 20, 10_000), (20, 20, 10_000), (10, 40, 10_000), (10, 20, 20_000))
SCENARIO = {"model": "yellowfin-schaefer", "effort": {"max": 35000}, "initial": 220000}
UNCERTAINTY = {"noise": 0.2, "parameters": {"r": {"cv": 0.1}}, "seed": 1}


def cost(catches: int, years: int, runs: int) -> tuple[float, float]:
    """Seconds, and the peak memory of the process, which must therefore be a fresh one."""
    advise = ocp.advise  # imported here, before the clock starts
    scenario = {**SCENARIO, "uncertainty": {**UNCERTAINTY, "runs": runs}}
    levels = np.linspace(0, 300_000, catches).tolist()
    seconds, matrix = timed(lambda: advise(scenario, catches=levels, years=years).matrix)
    if matrix["p_green"].count() != catches * years:
        raise RuntimeError("The matrix is not whole, so the time would flatter.")
    return seconds, peak_megabytes()


def section() -> str:
    solve_baseline()  # loads IPOPT
    baseline = statistics.median(timed(solve_baseline)[0] for _ in range(5))
    rows = []
    for size in SIZES:
        seconds, megabytes = in_fresh_process(cost, *size)
        figures = duration(seconds), f"{seconds / baseline:.0f}", f"{megabytes:.0f} MB"
        rows.append([*(f"{count:,}" for count in size), *figures])
    header = ("Catches", "Years", "Runs", "Time", "÷ baseline", "Peak memory")
    return f"{table(header, rows, text_columns=0)}\n\nThe baseline took {duration(baseline)}."
