"""SPiCT's long format: `time_start, time_end, fleet, obs` and perhaps `stdevfac`.

Fleet 1 is the catch, fleet 999 the effort, and any other an index.
"""

from ocp.core.errors import suggestion
from ocp.files.tables.cells import Row, is_missing, text
from ocp.files.tables.columns import Naming
from ocp.files.tables.dated import Dated
from ocp.files.tables.names import words
from ocp.files.tables.periods import NEAR, PERIODS, Span, instant
from ocp.files.tables.table import Table
from ocp.files.tables.times import read_years

COLUMNS = ("time_start", "time_end", "fleet", "obs", "stdevfac")
FLEETS = {"1": "catch", "999": "effort"}


def has_fleets(table: Table) -> bool:
    return set(COLUMNS[:4]) <= _places(table).keys()


def read_fleets(table: Table, naming: Naming) -> tuple[list[Dated], list[str]]:
    """A series for each fleet, and the names of the columns and fleets that are not used."""
    places, fleets = _places(table), dict[str, list[Row]]()
    for row in table.rows:
        if is_missing(fleet := row[places["fleet"]]):
            fix = "Write 1 for catch, 999 for effort, or another number for an index."
            raise table.error("The fleet is missing.", fix, row, places["fleet"])
        fleets.setdefault(text(fleet).removesuffix(".0"), []).append(row)
    cv = places.get("stdevfac") if naming.cv else None
    found = []
    for fleet, rows in fleets.items():
        what, own = FLEETS.get(fleet, "index"), table.part(rows)
        name = f"fleet{fleet}" if fleet.isdecimal() else fleet
        found.append(Dated(what, name, own, places["obs"], _spans(own, places, what), cv))
    unused = _unchosen(table, [each.name for each in found if each.what == "index"], naming)
    used = {cv, *(places[name] for name in COLUMNS[:4])}
    ignored = [name for i, name in enumerate(table.names) if name and i not in used]
    return [each for each in found if each.name not in unused], ignored + unused


def _places(table: Table) -> dict[str, int]:
    return {"_".join(words(name)): i for i, name in enumerate(table.names)}


def _unchosen(table: Table, names: list[str], naming: Naming) -> list[str]:
    for wanted in naming.index:
        if words(wanted) not in map(words, names):
            raise table.error(f"There is no index {wanted!r}.", suggestion(wanted, names))
    return [name for name in names if naming.index and words(name) not in map(words, naming.index)]


def _spans(table: Table, places: dict[str, int], what: str) -> list[Span]:
    starts, ends = (read_years(table, places[name]) for name in COLUMNS[:2])
    spans = []
    for row, start, end in zip(table.rows, starts, ends, strict=True):
        first, months = round(12 * start), round(12 * (end - start))
        offset = max(abs(12 * start - first), abs(12 * end - first - months))
        if months in PERIODS and offset < NEAR:
            spans.append(Span(first, months, (first / 12, (first + months) / 12)))
        elif what == "index" and end >= start:
            spans.append(Span(instant(start).first, 1, (start, end)))
        elif what == "index":
            raise table.error("time_end is before time_start.", "Exchange them.", row)
        else:
            cause = f"{start:g} to {end:g} is not a year, half-year, quarter or month."
            fix = f"Give each {what} such a span, as from 1990 to 1991."
            raise table.error(cause, fix, row, places["time_end"])
    return spans
