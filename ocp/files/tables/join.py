"""Tables joined on time into a `History`."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ocp.core.expression import Array
from ocp.files.tables.across import parts_across, read_across
from ocp.files.tables.calendar import Calendar, Time, read_calendar
from ocp.files.tables.cells import is_missing
from ocp.files.tables.columns import Naming, check_naming, missing
from ocp.files.tables.dated import Dated, read_columns
from ocp.files.tables.errors import cv_doubts, cvs_from, match_errors, own_cvs
from ocp.files.tables.fleets import has_fleets, read_fleets
from ocp.files.tables.history import History
from ocp.files.tables.index import SAME_TIME, Index, listed
from ocp.files.tables.periods import PERIODS
from ocp.files.tables.table import Table


def join(
    tables: list[Table], naming: Naming, first: Time, last: Time, errors: Table | None = None
) -> History:
    """The periods from `first` to `last` of the table that has the catch. `errors` holds CVs."""
    found, ignored = _series(tables, naming)
    catch, effort = _holder(found, "catch"), _holder(found, "effort")
    if catch is None:
        raise missing(tables[0], "catch", "catch")
    calendar = read_calendar(catch, first, last)
    catches = _values(calendar.catch, list(map(str, calendar.periods)))
    efforts, effort_cv = _efforts(effort, calendar) if effort else (None, None)
    indices = _distinct([each for each in found if each.what == "index"])
    cvs, unused = match_errors(errors, indices) if errors else ({}, [])
    history = History(
        calendar.periods[0].first,
        tuple(period.months for period in calendar.periods),
        catches,
        efforts,
        {each.name: _index(each, calendar, catches, cvs.get(each.name)) for each in indices},
        catch_cv=own_cvs(calendar.catch),
        effort_cv=effort_cv,
        files=tuple(table.file for table in tables),
        ignored=(*ignored, *unused),
    )
    notes = [note for table in (*tables, errors) if table for note in table.notes]
    return replace(history, notes=tuple(dict.fromkeys(notes + _lone_zeros(history))))


def _series(tables: list[Table], naming: Naming) -> tuple[list[Dated], list[str]]:
    check_naming(tables, replace(naming, index=()) if any(map(has_fleets, tables)) else naming)
    found, ignored = [], []
    for table in tables:
        read = read_across if parts_across(table) else read_columns
        series, unused = (read_fleets if has_fleets(table) else read)(table, naming)
        found += series
        ignored += unused
    return found, ignored


def _holder(found: list[Dated], what: str) -> Dated | None:
    holders = [each for each in found if each.what == what]
    if len(holders) > 1:
        cause = f"There is a {what} column here and in {holders[0].table.file}."
        raise holders[1].table.error(cause, f"Keep the {what} in one file.")
    return holders[0] if holders else None


def _distinct(indices: list[Dated]) -> list[Dated]:
    """A second table with the names of the first is most likely one of standard errors."""
    files: dict[str, str] = {}
    for index in indices:
        table, key = index.table, index.name.casefold()
        if files.get(key) == table.file:
            raise table.error(f"Two indices are named {index.name!r}.", "Rename or remove one.")
        if key in files:
            cause = f"There is an index {index.name!r} here and in {files[key]}."
            fix = (
                "If this file holds standard errors or CVs, give it with --se. If not, rename one."
            )
            raise table.error(cause, fix)
        files[key] = table.file
    return indices


def _values(series: Dated, labels: list[str]) -> Array:
    numbers = series.table.numbers(series.column)
    for row, time, number in zip(series.table.rows, labels, numbers, strict=True):
        if fault := _fault(series.what, number):
            cause = f"The {series.what} of {time} is {fault[0]}."
            raise series.table.error(cause, fault[1], row, series.column)
    return np.array(numbers)


def _fault(what: str, number: float) -> tuple[str, str] | None:
    """What is wrong with a value, and the fix."""
    if what == "catch" and math.isnan(number):
        return "missing", "Give it (0 if there was none), or leave it out with --from or --to."
    if what == "catch" and number < 0:
        return f"negative ({number:g})", "Give the weight that was caught, 0 or more."
    if number < 0 or (what == "index" and number == 0):
        return f"{number:g}, which is not positive", "Leave it blank if it was not observed."
    return None


def _efforts(effort: Dated, calendar: Calendar) -> tuple[Array, Array | None]:
    """The effort of each period, and its CV."""
    table, rows, outside = effort.table, dict[int, int](), []
    for i, (row, written) in enumerate(zip(table.rows, effort.spans, strict=True)):
        time = calendar.written.get(written, written)
        if (k := calendar.holding(time.first)) is None:
            is_lost = time.first in calendar.window and not is_missing(row[effort.column])
            outside += [str(time)] if is_lost else []
        elif time.stop > (period := calendar.periods[k]).stop:
            cause = f"This time is a {PERIODS[time.months]}, but catch is by "
            fix = "Give the effort for the periods of the catch."
            raise table.error(f"{cause}{PERIODS[period.months]}.", fix, row)
        elif rows.setdefault(k, i) != i:
            cause = f"{period} is repeated: it is also on line {table.rows[rows[k]].line}."
            raise table.error(cause, f"Keep one row for each {PERIODS[period.months]}.", row)
    if outside:
        table.notes.append(f"The effort of {listed(outside)} was left out: it has no catch.")
    used, (values, cvs) = effort.only([*rows.values()]), np.full((2, len(calendar.periods)), np.nan)
    values[list(rows)] = _values(used, [str(calendar.periods[k]) for k in rows])
    if (own := own_cvs(used)) is not None:
        cvs[list(rows)] = own
    return values, None if own is None else cvs


def _index(index: Dated, calendar: Calendar, catches: Array, errors: Dated | None) -> Index:
    times = calendar.times(index)
    rows = sorted(_observed(index, calendar, catches), key=times.__getitem__)
    used, table = index.only(rows), index.table
    start, end = np.reshape([times[i] for i in rows], (-1, 2)).T
    labels = Index(start, end, start).labels
    for k, (i, j) in enumerate(pairwise(rows), 1):
        if times[j][0] < times[i][1] - SAME_TIME or times[i] == times[j]:
            cause = f"{labels[k]} is repeated: it is also on line {table.rows[i].line}."
            raise table.error(cause, "Keep one row for each time.", table.rows[j])
    found = Index(
        start, end, _values(used, labels), cvs_from(errors, used) if errors else own_cvs(used)
    )
    table.notes += cv_doubts(index.name, found)
    return found


def _observed(index: Dated, calendar: Calendar, catches: Array) -> list[int]:
    """The rows that hold an observation. Where there is no catch, a zero is none."""
    asked = [i for i, time in enumerate(index.spans) if time.first in calendar.window]
    rows, zeros = [], []
    for i, number in zip(asked, index.only(asked).table.numbers(index.column), strict=True):
        k = calendar.holding(index.spans[i].first)
        if k is None and number <= 0:
            zeros.append(str(index.spans[i]))
        elif not (math.isnan(number) or (k is not None and number == catches[k] == 0)):
            rows.append(i)
    if zeros:
        index.table.notes.append(
            f"{index.name} at {listed(zeros)} was left out: it is not positive."
        )
    return rows


def _lone_zeros(history: History) -> list[str]:
    if history.effort is None:
        return []
    lone = ((history.catch == 0) != (history.effort == 0)) & np.isfinite(history.effort)
    labels = ", ".join(np.array(history.labels)[lone][:10])
    note = f"Only one of catch and effort is zero in {labels}, so CPUE counts as missing there."
    return [note] if labels else []
