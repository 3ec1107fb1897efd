"""The period to which each row of a table belongs."""

import math
from dataclasses import replace
from itertools import pairwise

from ocp.files.tables.cells import Row, is_missing, is_number, shown, text
from ocp.files.tables.names import is_season
from ocp.files.tables.periods import PERIODS, Span, part, season, span
from ocp.files.tables.table import Table

_FORMS = "Write times as 1984, 1983Q3, 1983-07 or 1983-07-01, with the year in full."


def read_spans(table: Table, column: int) -> list[Span]:
    """The time column, read in the one way that suits all its cells."""
    texts = [text(row[column]) for row in table.rows]
    readings = [list(map(season, texts))] + [[span(t, d) for t in texts] for d in (True, False)]
    best = max(readings, key=lambda spans: (-spans.count(None), len(set(spans))))
    if None in best and all(is_number(cell) or is_missing(cell) for cell in texts):
        return _decimal_years(table, column)
    for row, found in zip(table.rows, best, strict=True):
        if found is None:
            raise table.error(f"{shown(row[column])} is not a time.", _FORMS, row, column)
    return [found for found in best if found]


def read_parts(table: Table, time: int, column: int, months: int) -> list[Span]:
    """Years, narrowed to the parts in `column`, which are `months` long."""
    if is_season(table.names[time]) or all(season(text(row[time])) for row in table.rows):
        cause = f"A season does not say in which year each {PERIODS[months]} falls."
        raise table.error(cause, "Give the calendar year, and head it 'year'.", column=time)
    spans = []
    for row, year in zip(table.rows, read_spans(_filled_down(table, time), time), strict=True):
        if (start := part(text(row[column]), months)) is None:
            cause = f"{shown(row[column])} is not a {PERIODS[months]}."
            raise table.error(cause, f"Write a number from 1 to {12 // months}.", row, column)
        spans.append(Span(year.first // 12 * 12 + start, months))
    return spans


def period_length(spans: list[Span]) -> int:
    """The months in a period: what the times name or, for dates, how far apart they mostly are."""
    named = min(found.months for found in spans)
    gaps = sorted(b - a for a, b in pairwise(sorted({found.first for found in spans})))
    if named > 1 or not gaps:
        return named
    return max(months for months in PERIODS if months <= gaps[len(gaps) // 2])


def _filled_down(table: Table, column: int) -> Table:
    """A year may be written once, beside its first part."""
    rows = table.rows[:1]
    for row in table.rows[1:]:
        cells = (*row.cells[:column], rows[-1][column], *row.cells[column + 1 :])
        rows.append(Row(row.line, cells) if row[column] == "" else row)
    return replace(table, rows=rows)


def _decimal_years(table: Table, column: int) -> list[Span]:
    years = table.numbers(column)
    for row, year in zip(table.rows, years, strict=True):
        if not 0 <= year < 10_000:
            found = "The time is missing." if math.isnan(year) else f"{year:g} is not a year."
            raise table.error(found, _FORMS, row, column)
    months = 12 if all(year.is_integer() for year in years) else 1
    return [Span(math.floor(12 * year + 0.05), months) for year in years]  # 1983.08 is February
