"""Time and memory of a risk study: 10,000 runs of five rules, and the optimum, over 20 years."""

import ocp
from benchmarks.page import duration, measurements
from benchmarks.timing import peak_megabytes, timed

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


def section() -> str:
    """Each section has a fresh process, so the peak is this study's."""
    study = ocp.study  # imported here, before the clock starts
    scenario = {**SCENARIO, "uncertainty": {**UNCERTAINTY, "runs": RUNS}}
    seconds, table = timed(lambda: study(scenario).table)
    if table["risk_below_limit"].isna().any():
        raise RuntimeError("A policy was not put at risk, so the time would flatter.")
    rows = {
        f"{RUNS:,} runs of each policy": duration(seconds),
        "Peak memory": f"{peak_megabytes():.0f} MB",
    }
    return measurements(rows)
