"""Times as they are written, and the calendar of periods. A time is a count of months."""

import math
import re
from dataclasses import dataclass

from ocp.files.tables.cells import Cell

PERIODS = {12: "year", 6: "half-year", 3: "quarter", 1: "month"}
NEAR = 0.05  # in months, so that 1983.08 is February

_ENGLISH = "january february march april may june july august september october november december"
_SPANISH = (
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
)
_MONTHS = {
    spelling: number
    for names in (_ENGLISH, _SPANISH)
    for number, name in enumerate(names.split())
    for spelling in (name, name[:3], name[:4])
}
_QUARTER = r"(?:[qt] ?)(?P<part>[1-4])"
_CLOCK = r"(?:[ t]\d\d?:\d\d[\d:.+z-]{0,16})?"
_FORMS = [
    (re.compile(pattern.replace("YEAR", r"(?P<year>\d{4})"), re.ASCII), months)
    for pattern, months in (
        (rf"YEAR[-/ ._]?{_QUARTER}", 3),
        (rf"{_QUARTER}[-/ ._]?YEAR", 3),
        (rf"YEAR[-/.](?P<part>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}", 1),
        (r"YEAR(?:[-/]|m)(?P<part>\d\d?)", 1),
        (r"YEAR(?P<part>\d\d)(?P<day>[0-3]\d)?", 1),
        (r"(?P<part>\d\d?)[-/]YEAR", 1),
        (r"(?P<day>\d\d?[- ])?(?P<part>[a-z]{3,10})\.?[-/ ]YEAR", 1),
    )
]
_SEASON = re.compile(r"(\d{4})[-/–](\d\d|\d{4})", re.ASCII)
_DAY_AND_MONTH = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_CLOCK}", re.ASCII)


@dataclass(frozen=True)
class Span:
    """The first month of a time, and how many months it covers.

    `exact` is its start and end in years, where numbers give them. A date or a decimal is `loose`:
    it may stand for the period that holds it.
    """

    first: int
    months: int
    exact: tuple[float, float] | None = None
    loose: bool = False

    @property
    def stop(self) -> int:
        return self.first + self.months

    @property
    def years(self) -> tuple[float, float]:
        return self.exact or (self.first / 12, self.stop / 12)

    def __str__(self) -> str:
        return label(self.first, self.months)


def instant(year: float, loose: bool = False) -> Span:
    return Span(math.floor(12 * year + NEAR), 1, (year, year), loose)


def span(text: str, day_first: bool = True) -> Span | None:
    """The year, quarter or month that `text` names. A date names its month."""
    text = text.strip().casefold()
    if re.fullmatch(r"\d{1,4}(\.0*)?", text, re.ASCII):
        return Span(12 * int(float(text)), 12)
    if date := _DAY_AND_MONTH.fullmatch(text):
        text = f"{date[3]}-{date[2 if day_first else 1]}-1"
    for form, months in _FORMS:
        if (found := form.fullmatch(text)) and (start := part(found["part"], months)) is not None:
            is_date = bool(found.groupdict().get("day"))
            return Span(12 * int(found["year"]) + start, months, loose=is_date)
    return None


def season(text: str) -> Span | None:
    """A season such as 1983/84 counts as its first year."""
    found = _SEASON.fullmatch(text)
    if found and str(int(found[1]) + 1).endswith(found[2]):
        return Span(12 * int(found[1]), 12)
    return None


def part(text: str, months: int) -> int | None:
    """The months from New Year to the part of the year that `text` names, `months` long."""
    text = text.casefold().rstrip(".")
    if months == 1 and text in _MONTHS:
        return _MONTHS[text]
    if months > 1 and text in (roman := ["i", "ii", "iii", "iv"][: 12 // months]):
        return months * roman.index(text)
    found = re.fullmatch(r"[hsqtm]? ?(\d\d?)(?:[.,]0*|[qt]|st|nd|rd|th)?", text, re.ASCII)
    return (int(found[1]) - 1) * months if found and 1 <= int(found[1]) <= 12 // months else None


def is_time(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(span(cell) or span(cell, False) or season(cell))


def label(first: int, months: int) -> str:
    """1983, 1983Q3 or 1983-07."""
    year, month = divmod(first, 12)
    if months == 12:
        return str(year)
    return f"{year}Q{month // 3 + 1}" if months == 3 else f"{year:04}-{month + 1:02}"
