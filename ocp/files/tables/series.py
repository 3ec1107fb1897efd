"""A quantity through time, from a table of two columns."""

import math
from pathlib import Path

from ocp.files.tables.cells import is_number
from ocp.files.tables.names import role, words
from ocp.files.tables.table import Table, read_table
from ocp.files.tables.times import read_spans


def read_series(path: str | Path) -> tuple[list[float], list[float]]:
    """The times, ascending, and their values. A quarter, month or date is the time of its start."""
    table = read_table(path)
    time, column = _columns(table)
    if is_number(table.names[column]):
        cause = f"{', '.join(table.names)} is neither a header nor a row of numbers."
        raise table.error(cause, "Write the time alone, or name the columns.")
    dated = not {"date", "fecha"}.isdisjoint(words(table.names[time]))  # 32874 may be a date
    if not dated and any(is_number(row[time]) for row in table.rows):
        times = table.numbers(time)
    else:
        times = [span.first / 12 for span in read_spans(table, time)]
    series: dict[float, float] = {}
    for row, at, number in zip(table.rows, times, table.numbers(column), strict=True):
        if math.isnan(at) or math.isnan(number):
            blank = time if math.isnan(at) else column
            raise table.error("A value is missing.", "Fill it in or delete the row.", row, blank)
        if at in series:
            raise table.error(f"Time {at:g} is repeated.", "Keep one of its rows.", row, time)
        series[at] = number
    return sorted(series), [series[at] for at in sorted(series)]


def _columns(table: Table) -> tuple[int, int]:
    """Time is the column that is named so, or else the first."""
    filled = [i for i in range(len(table.names)) if not table.is_empty(i)]
    if len(filled) > 2:  # row numbers and remarks
        filled = [i for i in filled if table.names[i] or not any(table.names)]
        filled = [i for i in filled if table.has_numbers(i) or role(table.names[i]) == "time"]
    if len(filled) != 2:
        found = ", ".join(map(table.title, filled)) or "none"
        cause = f"A table in time has two columns of numbers, but this has {len(filled)}: {found}."
        raise table.error(cause, "Keep the time and one value.")
    first, second = filled
    backward = role(table.names[second]) == "time" != role(table.names[first])
    return (second, first) if backward else (first, second)
