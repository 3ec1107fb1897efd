"""The period to which each row of a table belongs."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from ocp.files.tables.cells import Row, is_missing, is_number, shown, text
from ocp.files.tables.names import is_season
from ocp.files.tables.periods import PERIODS, Span, instant, part, season, span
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
    """Years, narrowed to the parts in `column`, which are `months` long.

    A year with only one row, and no part in it, stays whole.
    """
    if is_season(table.names[time]) or all(season(text(row[time])) for row in table.rows):
        cause = f"A season does not say in which year each {PERIODS[months]} falls."
        raise table.error(cause, "Give the calendar year, and head it 'year'.", column=time)
    spans, years = [], read_spans(_filled_down(table, time), time)
    counts = Counter(years)
    for row, year in zip(table.rows, years, strict=True):
        if is_missing(row[column]) and counts[year] == 1:
            spans.append(year)
            continue
        if (start := part(text(row[column]), months)) is None:
            cause = f"{shown(row[column])} is not a {PERIODS[months]}."
            raise table.error(cause, f"Write a number from 1 to {12 // months}.", row, column)
        spans.append(Span(year.first // 12 * 12 + start, months))
    return spans


def has_decimal_months(table: Table, column: int) -> bool:
    cells = [row[column] for row in table.rows if not is_missing(row[column])]
    return all(map(is_number, cells)) and any(n % 1 > 0 for n in table.numbers(column))


def read_decimal_months(table: Table, time: int, column: int) -> list[Span]:
    """Month 5.0 is the middle of May."""
    spans = []
    for row, year, month in zip(
        table.rows, read_spans(table, time), table.numbers(column), strict=True
    ):
        if not 0.5 <= month < 13:
            cause = f"{shown(row[column])} is not a month."
            raise table.error(cause, "Write a number from 1 to 12, such as 5.1.", row, column)
        spans.append(instant(year.first // 12 + (month - 0.5) / 12))
    table.notes.append(
        f"In {table.file}, {table.title(column)} has decimals, so each observation was taken at "
        "the instant year + (month − ½) ÷ 12."
    )
    return spans


def read_years(table: Table, column: int) -> list[float]:
    years = table.numbers(column)
    for row, year in zip(table.rows, years, strict=True):
        if not 0 <= year < 10_000:
            found = "The time is missing." if math.isnan(year) else f"{year:g} is not a year."
            raise table.error(found, _FORMS, row, column)
    return years


def as_periods(spans: list[Span]) -> list[Span]:
    """The period of each catch: what its time names or, for dates, their usual spacing."""
    vague = {span for span in spans if span.months == 1 and (span.loose or not span.exact)}
    counts = Counter(span.first // 12 for span in vague)
    divided = min((year for year, count in counts.items() if count > 1), default=0)
    yearly = {span for span in vague if span.first < 12 * divided}  # years, and then quarters
    if len(yearly) < 2 or any(span.first % 12 or not span.loose for span in yearly):
        yearly = set()
    gaps = sorted(b - a for a, b in pairwise(sorted({span.first for span in vague - yearly})))
    usual = max(n for n in PERIODS if n <= gaps[len(gaps) // 2]) if gaps else 1
    lengths = dict.fromkeys(vague, usual) | dict.fromkeys(yearly, 12)
    return [
        Span(span.first // n * n, n) if (n := lengths.get(span)) else Span(span.first, span.months)
        for span in spans
    ]


def _filled_down(table: Table, column: int) -> Table:
    """A year may be written once, beside its first part."""
    rows = table.rows[:1]
    for row in table.rows[1:]:
        cells = (*row.cells[:column], rows[-1][column], *row.cells[column + 1 :])
        rows.append(Row(row.line, cells) if row[column] == "" else row)
    return replace(table, rows=rows)


def _decimal_years(table: Table, column: int) -> list[Span]:
    years = read_years(table, column)
    if all(year.is_integer() for year in years):
        return [Span(12 * int(year), 12) for year in years]
    return [instant(year, loose=True) for year in years]
