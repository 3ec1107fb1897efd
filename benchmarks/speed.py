"""A first solve beside the baseline, and the cost of the whole command."""

import statistics
import sys
import tempfile
from typing import Any

import ocp
from benchmarks.baseline import solve_baseline
from benchmarks.page import duration, table
from benchmarks.timing import command_cost, interleaved

SCENARIO = "yellowfin-rebuild"
COMMANDS = (f"solve {SCENARIO}", f"solve {SCENARIO} --no-plots", "--help")


class FirstSolve:
    """`ocp.solve` with every `functools` cache of the package emptied first."""

    def __init__(self) -> None:
        ocp.solve(SCENARIO)  # imports the modules that a solve uses
        modules = [m for name, m in sys.modules.items() if name.partition(".")[0] == "ocp"]
        members = [member for module in modules for member in vars(module).values()]
        members += [inner for m in members if isinstance(m, type) for inner in vars(m).values()]
        self.caches = [member for member in members if hasattr(type(member), "cache_clear")]

    def __call__(self, scenario: Any = SCENARIO) -> Any:
        for cache in self.caches:
            cache.cache_clear()
        return ocp.solve(scenario)


def first_solve(rounds: int = 201) -> str:
    times = interleaved([solve_baseline, FirstSolve()], rounds)
    rows = []
    for name, column in zip(("The baseline", "`ocp.solve`"), times, strict=True):
        low, median, high = statistics.quantiles(column)
        spread = f"{duration(low)} to {duration(high)}"
        ratio = statistics.median(own / other for own, other in zip(column, times[0], strict=True))
        rows.append((name, duration(median), spread, f"{ratio:.2f}"))
    return table(("", f"Median of {rounds}", "Quartiles", "Ratio to the baseline"), rows)


def whole_command(arguments: str, repeats: int = 3) -> tuple[str, ...]:
    command = [sys.executable, "-m", "ocp", *arguments.split()]
    with tempfile.TemporaryDirectory() as folder:
        costs = [command_cost(command, folder) for _ in range(repeats)]
    elapsed, seconds, megabytes = zip(*costs, strict=True)
    medians = (duration(statistics.median(times)) for times in (elapsed, seconds))
    return f"`ocp {arguments}`", *medians, f"{max(megabytes):.0f} MB"


def section() -> str:
    header = ("Command", "Elapsed", "Processor time", "Peak memory")
    return f"{first_solve()}\n\n{table(header, map(whole_command, COMMANDS))}"
