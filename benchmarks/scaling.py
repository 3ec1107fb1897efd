"""How time and memory grow with the horizon, the number of arcs and the number of species."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import ocp
from benchmarks.cases import yellowfin
from benchmarks.page import duration, table
from benchmarks.speed import FirstSolve
from benchmarks.timing import in_fresh_process, median_time, peak_megabytes

SEASONS = "1000 + 350*sin(2*pi*t)"


class Measured(NamedTuple):
    arcs: int
    seconds: float
    peak: float
    added: float  # to the peak of a process that has solved only yellowfin-rebuild


def food_chain(species: int) -> dict[str, Any]:
    """Logistic stocks, each of which eats the one before, and has a fleet with rising costs."""
    levels = range(1, species + 1)

    def rate(i: int) -> str:
        food = f" + 0.2*x{i - 1}" if i > 1 else ""
        eaten = f" - 0.3*x{i + 1}" if i < species else ""
        return f"x{i}*(1 - x{i}{food}{eaten} - e{i})"

    return {
        "model": {"states": {f"x{i}": rate(i) for i in levels}},
        "controls": {f"e{i}": {"min": 0, "max": 1} for i in levels},
        "maximize": " + ".join(f"e{i}*x{i} - 0.1*e{i} - 0.25*e{i}^2" for i in levels),
        "discount": 0.05,
        "horizon": 20,
        "initial": {f"x{i}": 0.5 for i in levels},
    }


SERIES = (
    {f"Rebuilding, {n:,} years": yellowfin(horizon=n) for n in (10, 100, 1000)},
    {f"Seasonal prices, {n} years": yellowfin(price=SEASONS, horizon=n) for n in (4, 40)},
    {f"Food chain, {n} species": food_chain(n) for n in (2, 20)},
)


def measure(scenario: dict[str, Any]) -> Measured | None:
    """None if there is no checked answer. The memory is that of the first solve."""
    solve = FirstSolve()
    before = peak_megabytes()
    try:
        arcs = sum(map(len, solve(scenario).arcs.values()))
    except ocp.NoAnswer:
        return None
    peak = peak_megabytes()
    return Measured(arcs, median_time(lambda: solve(scenario), budget=4)[0], peak, peak - before)


def _rows(series: dict[str, dict[str, Any]]) -> Iterator[tuple[str, ...]]:
    smaller = None
    for name, scenario in series.items():
        found = in_fresh_process(measure, scenario)
        if found is None:
            yield name, "", "failed", "", "", ""
        else:
            growth = f"× {found.seconds / smaller.seconds:.1f}" if smaller else ""
            memory = f"{found.peak:.0f} MB", f"{found.added:.0f} MB"
            yield name, str(found.arcs), duration(found.seconds), growth, *memory
        smaller = found


def section() -> str:
    header = ("Problem", "Arcs", "Time", "Growth", "Peak memory", "Added memory")
    return table(header, (row for series in SERIES for row in _rows(series)))
