"""A table with a row for each year, and its catch by quarter or month across the page."""

import math
import re
from dataclasses import replace

from ocp.files.tables.cells import Row, is_missing, text
from ocp.files.tables.columns import Naming
from ocp.files.tables.dated import Dated, read_columns
from ocp.files.tables.index import listed
from ocp.files.tables.names import role, words
from ocp.files.tables.periods import Span, part
from ocp.files.tables.table import Table
from ocp.files.tables.times import read_spans

ROUNDED = 0.01  # a total this near to the sum of its parts agrees with them
_FILLER = re.compile(r"quarter|qtr|trimestre|trim|catch|landings|captura")
_TOTALS = {"total", "tot", "sum", "suma", "annual", "anual", "all"}


def parts_across(table: Table) -> list[int]:
    """The columns of the four quarters or the twelve months in order, if the table has them."""
    heads = ["".join(w for w in words(name) if not _FILLER.fullmatch(w)) for name in table.names]
    for months in (1, 3):
        starts = {i: at for i, head in enumerate(heads) if (at := part(head, months)) is not None}
        if sorted(starts.values()) == list(range(0, 12, months)):
            return sorted(starts, key=starts.__getitem__)
    return []


def read_across(table: Table, naming: Naming) -> tuple[list[Dated], list[str]]:
    """The catch, any series in the other columns, and the names of the unused columns."""
    parts = parts_across(table)
    others = [i for i in range(len(table.names)) if i not in parts and not table.is_empty(i)]
    totals = [i for i in others if _is_total(table.names[i])][:1]
    times = [i for i in others if role(table.names[i]) == "time" or table.names[i] == naming.time]
    times = times or [i for i in others if i < min(parts) and i not in totals][-1:]
    if not (times := times or [i for i in others if not table.names[i]]):
        raise table.error("No column gives the year.", "Add one, and head it 'year'.")
    catch = _catch(table, times[0], parts, totals)
    rest = [i for i in others if i not in (times[0], *totals)]
    known = [i for i in rest if role(table.names[i]) in ("index", "effort")]
    if not known and not naming.index:
        return [catch], list(map(table.title, rest))
    # The parts keep their role, so that only the columns that are named as indices count as such.
    names = ("year", "catch", *(table.names[i] for i in rest))
    rows = [Row(row.line, (row[times[0]], "0", *(row[i] for i in rest))) for row in table.rows]
    found, ignored = read_columns(replace(table, names=names, rows=rows), naming)
    return [catch, *(each for each in found if each.what != "catch")], ignored


def _is_total(name: str) -> bool:
    return role(name) == "catch" or (role(name) is None and not _TOTALS.isdisjoint(words(name)))


def _catch(table: Table, time: int, parts: list[int], totals: list[int]) -> Dated:
    """A year that has only a total is one period."""
    months, rows, spans, unequal = 12 // len(parts), [], [], []
    numbers = zip(*map(table.numbers, parts + totals), strict=True)
    for row, year, values in zip(table.rows, read_spans(table, time), numbers, strict=True):
        if totals and all(is_missing(row[i]) for i in parts):
            rows.append(Row(row.line, (values[-1] if math.isfinite(values[-1]) else "",)))
            spans.append(year)
            continue
        for k, value in enumerate(values[: len(parts)]):
            rows.append(Row(row.line, (value if math.isfinite(value) else "",)))
            spans.append(Span(year.first // 12 * 12 + k * months, months))
        if totals and abs(sum(values[:-1]) - values[-1]) > ROUNDED * values[-1]:
            unequal.append(text(row[time]))
    if unequal:
        table.notes.append(
            f"In {table.file}, {table.title(totals[0])} is not the sum of the parts of "
            f"{listed(unequal)}. The parts were used."
        )
    return Dated("catch", "catch", replace(table, names=("catch",), rows=rows), 0, spans)
