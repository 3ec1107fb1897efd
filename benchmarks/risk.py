"""Time and memory of a risk study: 10,000 runs of five rules, and the optimum, over 20 years.

Run it as `python -m benchmarks.risk`.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import ocp

RUNS = 10_000
SCENARIO = {
    "model": "yellowfin-schaefer",
    "price": 1000,
    "cost": 10000,
    "discount": 0.1,
    "horizon": 20,
    "effort": {"max": 35000},
    "initial": 150000,
    "policies": {
        "status-quo": {"effort": 21306},
        "quota": {"catch": 200000},
        "hockey-stick": {"effort": "11756*clip((x - 0.2*K)/(0.3*K), 0, 1)"},
        "golden-rule": {"escapement": "optimal"},
        "open-access": {"open_access": {"speed": 5e-5, "initial": 21306}},
    },
}
UNCERTAINTY = {"noise": 0.2, "parameters": {"r": {"cv": 0.1}}, "limit": "0.2*K", "seed": 1}


def measure_risk(runs: int = RUNS) -> dict[str, float]:
    """The whole study's seconds, and the peak megabytes of a fresh process that does only that."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measure_here, runs).result()


def _measure_here(runs: int) -> dict[str, float]:
    study = ocp.study  # imported here, before the clock starts
    started, cpu = time.perf_counter(), time.process_time()
    table = study({**SCENARIO, "uncertainty": {**UNCERTAINTY, "runs": runs}}).table
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    if table["risk_below_limit"].isna().any():
        raise RuntimeError("A policy was not put at risk, so the time would flatter.")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS, KiB elsewhere
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    return {"seconds": seconds, "cpu_seconds": cpu, "peak_megabytes": megabytes}


if __name__ == "__main__":
    found = measure_risk()
    print(
        f"{RUNS:,} runs of five rules and the optimum over 20 years: {found['seconds']:.1f} s "
        f"({found['cpu_seconds']:.1f} s of CPU), {found['peak_megabytes']:.0f} MB at peak"
    )
