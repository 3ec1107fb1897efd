"""The periods of the catch, and where among them the other series belong."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise

from ocp.core.errors import InputError, Place
from ocp.files.tables.cells import is_missing
from ocp.files.tables.dated import Dated
from ocp.files.tables.index import listed
from ocp.files.tables.periods import NEAR, PERIODS, Span, label, span
from ocp.files.tables.times import as_periods

Time = str | float | None


@dataclass(frozen=True)
class Calendar:
    periods: list[Span]  # ascending, with none missing
    catch: Dated  # a row for each period
    written: dict[Span, Span]  # the period of each time in the catch's own table
    window: range  # the months from --from to --to

    def holding(self, month: int) -> int | None:
        i = bisect_right(self.periods, month, key=lambda period: period.first) - 1
        return i if i >= 0 and month < self.periods[i].stop else None

    def times(self, index: Dated) -> list[tuple[float, float]]:
        """When each observation was made. Dates or decimals that all begin periods name them."""
        loose = [time for time in index.spans if time.loose and time not in self.written]
        if all(map(self._begins_period, loose)):
            named = self.written | {time: self._around(time) for time in loose}
        else:
            named = {time: period for time, period in self.written.items() if not time.loose}
            if not loose[0].exact:
                index.table.notes.append(f"Each date of {index.name} was taken to mean its month.")
        if any(not t.loose and named.get(t, t).first != t.first for t in index.spans):
            index.table.notes.append(
                f"{index.name} has the times of the catch, so it was taken as the mean over each "
                f"period. If a column gives its month, rename that column '{index.name} month'."
            )
        return [named.get(time, time).years for time in index.spans]

    def _around(self, time: Span) -> Span:
        """The period that holds it, or would if the catches went on."""
        i = self.holding(time.first)
        if i is not None:
            return self.periods[i]
        end = self.periods[0 if time.first < self.periods[0].first else -1]
        return Span(time.first - (time.first - end.first) % end.months, end.months)

    def _begins_period(self, time: Span) -> bool:
        return abs(12 * time.years[0] - self._around(time).first) < NEAR


def read_calendar(catch: Dated, first: Time, last: Time) -> Calendar:
    """The periods from `first` to `last`, both included, less any with no catch at either end."""
    table, periods = catch.table, as_periods(catch.spans)
    months = min(period.months for period in periods)
    stop = 10**6 if last is None else _end(last, "--to", months).stop
    window = range(0 if first is None else _end(first, "--from", months).first, stop)
    order = sorted(range(len(periods)), key=lambda i: periods[i].first)
    rows = [i for i in order if periods[i].first in window]
    if not rows:
        covered = f"{periods[order[0]]} to {periods[order[-1]]}"
        cause = f"No period lies between --from and --to: the table runs from {covered}."
        raise table.error(cause, "Choose times within it, the earlier first.")
    known = [k for k, i in enumerate(rows) if not is_missing(table.rows[i][catch.column])]
    kept = rows[known[0] : known[-1] + 1] if known else rows
    if blank := [str(periods[i]) for i in sorted(set(rows) - set(kept), key=order.index)]:
        table.notes.append(
            f"There is no catch for {listed(blank)}, so the catches run from {periods[kept[0]]} "
            f"to {periods[kept[-1]]}."
        )
    _check_sequence(catch, periods, kept)
    written = dict(zip(catch.spans, periods, strict=True))
    return Calendar([periods[i] for i in kept], catch.only(kept), written, window)


def _check_sequence(catch: Dated, periods: list[Span], rows: list[int]) -> None:
    table, pairs = catch.table, list(pairwise(rows))
    for i, j in pairs:
        if periods[j].first < periods[i].stop:
            cause = f"{periods[j]} is repeated: it is also on line {table.rows[i].line}."
            fix = f"Keep one row for each {PERIODS[periods[j].months]}."
            raise table.error(cause, fix, table.rows[j])
    for i, j in pairs:
        if gap := periods[j].first - periods[i].stop:
            months = math.gcd(periods[i].months, gap)
            months = months if months in PERIODS else 1
            cause = f"{label(periods[i].stop, months)} is missing: every {PERIODS[months]} needs "
            fix = "Add its row, with a catch of 0 if there was none."
            if periods[rows[0]].first == 0 and periods[rows[-1]].first >= 99 * 12:  # 98, 99, 00, 01
                fix = "If these are years, write them in full."
            raise table.error(cause + "its catch.", fix, table.rows[j])


def _end(time: str | float, option: str, months: int) -> Span:
    found = span(str(time))
    if found is None or found.months < months:
        cause = f"{time!r} is not a year{'' if months == 12 else f' or a {PERIODS[months]}'}."
        example = "1984" if months == 12 else f"1984 or {label(1983 * 12 + 6, months)}"
        raise InputError(cause, f"Write it as {example}.", Place(key=option))
    return found
