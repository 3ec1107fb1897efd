"""Measure, and rewrite the tables and the figure of docs/benchmarks.md."""

import argparse
import os
import pkgutil
import time

from benchmarks.page import PAGE, machine, save, with_section
from benchmarks.timing import in_fresh_process

# Named rather than imported, as the number of threads must be set before NumPy loads.
SECTIONS = {
    "speed": "benchmarks.speed:section",
    "scaling": "benchmarks.scaling:section",
    "variety": "benchmarks.variety:section",
    "peers": "benchmarks.comparison:section",
    "feedback": "benchmarks.feedback:section",
    "sweeps": "benchmarks.sweeps:section",
    "risk": "benchmarks.risk:section",
    "advice": "benchmarks.advice:section",
    "fitting": "benchmarks.fitting:section",
}
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")
    os.environ.update(dict.fromkeys(THREADS, "1"))
    for name in names:
        print(f"## {name}\n", flush=True)
        start = time.perf_counter()
        text = in_fresh_process(pkgutil.resolve_name(SECTIONS[name]))
        print(f"{text}\n\n({time.perf_counter() - start:.0f} s)\n", flush=True)
        page = with_section(PAGE.read_text("utf-8"), name, f"{text}\n\n{machine()}")
        save(PAGE, page.encode())


if __name__ == "__main__":
    main()
