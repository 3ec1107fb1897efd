"""Tables joined on time into a `History`."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ocp.core.errors import InputError, Place
from ocp.core.expression import Array
from ocp.files.tables.cells import Row
from ocp.files.tables.columns import Columns, Naming, check_naming, choose, missing
from ocp.files.tables.history import History
from ocp.files.tables.periods import PERIODS, Span, label, span
from ocp.files.tables.table import Table
from ocp.files.tables.times import period_length, read_parts, read_spans

Time = str | float | None


@dataclass(frozen=True)
class _Dated:
    """A table whose columns and times are known."""

    table: Table
    columns: Columns
    spans: list[Span]

    def rows(self, months: int, window: range) -> dict[int, Row]:
        """The row of each period in the window, by its first month."""
        rows: dict[int, Row] = {}
        for row, time in zip(self.table.rows, self.spans, strict=True):
            start = time.first // months * months
            if time.months > months:
                cause = f"This time is a {PERIODS[time.months]}, but catch is by {PERIODS[months]}."
                raise self.table.error(cause, "Give every time in the same way.", row)
            if start in rows:
                cause = (
                    f"{label(start, months)} is repeated: it is also on line {rows[start].line}."
                )
                raise self.table.error(cause, f"Keep one row for each {PERIODS[months]}.", row)
            if start in window:
                rows[start] = row
        return rows

    def values(self, column: int, what: str, periods: range, idle: Container[int] = ()) -> Array:
        """A zero in one of the `idle` periods, when nothing was caught, is no observation."""
        rows = self.rows(periods.step, periods)
        values = np.full(len(periods), math.nan)
        numbers = self.table.numbers(column, list(rows.values()))
        for (start, row), number in zip(rows.items(), numbers, strict=True):
            if number == 0 and start in idle:
                continue
            if fault := _fault(what, number):
                cause = f"The {what} of {label(start, periods.step)} is {fault[0]}."
                raise self.table.error(cause, fault[1], row, column)
            values[periods.index(start)] = number
        return values


def join(tables: list[Table], naming: Naming, first: Time = None, last: Time = None) -> History:
    """The periods from `first` to `last`, both included, of the table that has the catch."""
    check_naming(tables, naming)
    dated = [_date(table, naming) for table in tables]
    catch, effort = _holder(dated, "catch"), _holder(dated, "effort")
    if catch is None:
        raise missing(tables[0], "catch", "catch")
    periods = _periods(catch[0], first, last)
    catches = catch[0].values(catch[1], "catch", periods)
    indices, notes = _indices(dated, periods, {periods[i] for i in np.flatnonzero(catches == 0)})
    ignored = tuple(d.table.title(i) for d in dated for i in d.columns.ignored)
    if effort is None and not indices:
        cause = "There is no effort column, and no abundance index with two observations or more."
        cause += f" Ignored columns: {', '.join(ignored)}." if ignored else ""
        raise tables[0].error(cause, "Add one, or name it with --effort or --index.")
    history = History(
        periods.start,
        periods.step,
        catches,
        effort[0].values(effort[1], "effort", periods) if effort else None,
        indices,
        files=tuple(table.file for table in tables),
        ignored=ignored,
    )
    notes += [*(note for table in tables for note in table.notes), *_lone_zeros(history)]
    return replace(history, notes=tuple(dict.fromkeys(notes)))


def _date(table: Table, naming: Naming) -> _Dated:
    columns = choose(table, naming)
    if columns.part:
        return _Dated(table, columns, read_parts(table, columns.time, *columns.part))
    return _Dated(table, columns, read_spans(table, columns.time))


def _holder(dated: list[_Dated], what: str) -> tuple[_Dated, int] | None:
    """The table that has the catch or the effort, and its column."""
    found = [(d, column) for d in dated if (column := getattr(d.columns, what)) is not None]
    if len(found) > 1:
        cause = f"There is a {what} column here and in {found[0][0].table.file}."
        raise found[1][0].table.error(cause, f"Keep the {what} in one file.")
    return found[0] if found else None


def _periods(dated: _Dated, first: Time, last: Time) -> range:
    """The first month of each period. None may be missing."""
    months = period_length(dated.spans)
    start = 0 if first is None else _end(first, "--from", months).first
    end = Span(10**6, 0) if last is None else _end(last, "--to", months)
    rows = dated.rows(months, range(start, end.first + end.months))
    if not rows:
        firsts = [time.first for time in dated.spans]
        covered = f"{label(min(firsts), months)} to {label(max(firsts), months)}"
        cause = f"No period lies between --from and --to: the table runs from {covered}."
        raise dated.table.error(cause, "Choose times within it, the earlier first.")
    periods = range(min(rows), max(rows) + 1, months)
    if (gap := next((start for start in periods if start not in rows), None)) is not None:
        after = rows[min(start for start in rows if start > gap)]
        cause = f"{label(gap, months)} is missing: every {PERIODS[months]} needs its catch."
        fix = "Add its row, with a catch of 0 if there was none."
        if periods.start == 0 and periods[-1] >= 99 * 12:  # 98, 99, 00, 01
            fix = "If these are years, write them in full."
        raise dated.table.error(cause, fix, after)
    return periods


def _end(time: str | float, option: str, months: int) -> Span:
    found = span(str(time))
    if found is None or found.months < months:
        cause = f"{time!r} is not a year{'' if months == 12 else f' or a {PERIODS[months]}'}."
        example = "1984" if months == 12 else f"1984 or {label(1983 * 12 + 6, months)}"
        raise InputError(cause, f"Write it as {example}.", Place(key=option))
    return found


def _fault(what: str, number: float) -> tuple[str, str] | None:
    """What is wrong with a value, and the fix."""
    if what == "catch" and math.isnan(number):
        return "missing", "Give it (0 if there was none), or leave it out with --from or --to."
    if what == "catch" and number < 0:
        return f"negative ({number:g})", "Give the weight that was caught, 0 or more."
    if number < 0 or (what == "index" and number == 0):
        return f"{number:g}, which is not positive", "Leave it blank if it was not observed."
    return None


def _indices(
    dated: Sequence[_Dated], periods: range, idle: Container[int]
) -> tuple[dict[str, Array], list[str]]:
    found = [(d, column) for d in dated for column in d.columns.indices]
    titles = [d.table.title(column) for d, column in found]
    indices: dict[str, Array] = {}
    notes = []
    for (d, column), name in zip(found, titles, strict=True):
        if titles.count(name) > 1:
            name = f"{Path(d.table.file).stem} {name}"
        if name in indices:
            raise d.table.error(f"Two indices are named {name!r}.", "Rename or remove one.")
        values = d.values(column, "index", periods, idle)
        if np.isfinite(values).sum() > 1:
            indices[name] = values
        else:
            notes.append(f"{name} was left out: it has under two observations in these periods.")
    return indices, notes


def _lone_zeros(history: History) -> list[str]:
    if history.effort is None:
        return []
    lone = ((history.catch == 0) != (history.effort == 0)) & np.isfinite(history.effort)
    labels = ", ".join(np.array(history.labels)[lone][:10])
    note = f"Only one of catch and effort is zero in {labels}, so CPUE counts as missing there."
    return [note] if labels else []
