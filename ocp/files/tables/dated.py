"""A table's catch, effort and indices, each with the time of every row."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ocp.files.tables import times
from ocp.files.tables.cells import is_missing
from ocp.files.tables.columns import Columns, Naming, choose
from ocp.files.tables.periods import Span, instant
from ocp.files.tables.table import Table


@dataclass(frozen=True)
class Dated:
    """A column that holds a catch, an effort or an index, with a span for each of the rows."""

    what: str
    name: str
    table: Table
    column: int
    spans: list[Span]
    cv: int | None = None  # the column of its CVs

    def only(self, rows: list[int]) -> "Dated":
        table = self.table.part([self.table.rows[i] for i in rows])
        return replace(self, table=table, spans=[self.spans[i] for i in rows])


def read_columns(table: Table, naming: Naming) -> tuple[list[Dated], list[str]]:
    """The series of a table that has a column for each, and the names of the unused columns."""
    columns = choose(table, naming)
    month = _survey_month(table, columns)
    if columns.part and month is None:
        spans = times.read_parts(table, columns.time, *columns.part)
    else:
        spans = times.read_spans(table, columns.time)
    found = [
        Dated(what, table.title(column), table, column, spans)
        for what, column in (("catch", columns.catch), ("effort", columns.effort))
        if column is not None
    ]
    return [*found, *_indices(table, columns, spans, month)], list(
        map(table.title, columns.ignored)
    )


def _survey_month(table: Table, columns: Columns) -> int | None:
    """A column of months with decimals times the indices, and not the catch."""
    column, months = columns.part or (0, 0)
    is_survey = months == 1 and columns.indices and times.has_decimal_months(table, column)
    return column if is_survey else None


def _indices(
    table: Table, columns: Columns, spans: list[Span], shared_month: int | None
) -> Iterator[Dated]:
    for column in columns.indices:
        cv, time, month = (columns.companions.get((column, t)) for t in ("cv", "time", "month"))
        month = shared_month if month is None else month
        seen = [i for i, row in enumerate(table.rows) if not is_missing(row[column])]
        index = Dated("index", table.title(column), table, column, spans, cv).only(seen)
        own, years = index.table, columns.time if time is None else time
        if month is not None and times.has_decimal_months(own, month):
            index = replace(index, spans=times.read_decimal_months(own, years, month))
        elif month is not None:
            index = replace(index, spans=times.read_parts(own, years, month, 1))
        elif time is not None and time != columns.time:
            index = replace(index, spans=list(map(instant, times.read_years(own, time))))
        yield index
