"""The sweep, risk and fitting benchmarks as tables."""

from benchmarks import fitting, risk, sweeps
from benchmarks.page import duration, table

HEADER = ("Work", "Measured")


def sweeps_section() -> str:
    path, steady, memory = sweeps.path_sweep(), sweeps.steady_sweep(), sweeps.steady_memory()
    rows = {
        "One point of a sweep of 200 optimal paths": f"{path['seconds_a_point'] * 1000:.1f} ms",
        "The same, as a ratio to the baseline": f"{path['ratio']:.2f}",
        "100 × 100 steady states": duration(steady["seconds"]),
        "Memory allocated for 1,000 steady states": f"{memory['megabytes_at_1000']:.1f} MB",
        "Memory allocated for 10,000": f"{memory['megabytes_at_10000']:.1f} MB",
    }
    return table(HEADER, rows.items())


def risk_section() -> str:
    found = risk.measure_risk()
    rows = {
        f"{risk.RUNS:,} runs of each policy": duration(found["cpu_seconds"]),
        "Peak memory": f"{found['peak_megabytes']:.0f} MB",
    }
    return table(HEADER, rows.items())


def fitting_section(runs: int = 400) -> str:
    times = {f"A fit of {years} years": duration(fitting.seconds(years)) for years in (40, 400)}
    shares = fitting.coverage(runs)
    fitted = {f"Series fitted, of {runs}": f"{shares.pop('fitted'):.1%}"}
    covered = {f"95% intervals that hold `{n}`": f"{share:.1%}" for n, share in shares.items()}
    return table(HEADER, (times | fitted | covered).items())
