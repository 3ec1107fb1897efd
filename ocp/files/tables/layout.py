"""Which rows are the header and the data, among titles, units, comments, totals and footnotes."""

from itertools import pairwise

from ocp.core.errors import InputError, Place
from ocp.files.tables.cells import Row, is_missing, is_number, text
from ocp.files.tables.names import role, words
from ocp.files.tables.periods import is_time

TITLE_ROWS = 100  # how far down a header is looked for by its names
HEADER_ROWS = 4  # the header is among the last few rows above the data
_CLOSING = {"total", "totals", "totales", "sum", "suma", "mean", "average", "media", "promedio"}
_CLOSING |= {"source", "sources", "fuente", "note", "notes", "nota", "notas", "grand"}


def arrange(
    rows: list[Row], file: str, spaced: bool = False
) -> tuple[tuple[str, ...], list[Row], list[str]]:
    """The columns' names ("" where there is none), the rows of data, and notes for the user."""
    muted = {row.line for row in rows if _is_muted(row)}
    rows = _without_title([row for row in rows if row.line not in muted])
    _check_upright(rows, file)
    first = _first_data(rows, file)
    at = max(range(max(first - HEADER_ROWS, 0), first), key=lambda i: _merit(rows[i]), default=-1)
    if at >= 0 and not _has_names(rows[at]):
        at = -1
    below = [row for row in rows[at + 1 if at >= 0 else first :] if not _is_comment(row)]
    body, notes = _trim(below, file)
    if muted:
        notes.append(
            f"In {file}, rows of numbers that begin with # were left out as comments: "
            f"{len(muted)} of them, from line {min(muted)}."
        )
    names = tuple(text(cell).lstrip("# ") for cell in rows[at].cells) if at >= 0 else ()
    if names and not spaced and below[0] is not body[0]:
        names = _with_subheads(names, below[0])
    if spaced:
        names = _check_spaced(names, body, file)
    _check_overflow(names, body, file)
    width = max(len(row.cells) for row in body)
    return names + ("",) * (width - len(names)), body, notes


def promise(rows: list[Row]) -> tuple[bool, int]:
    """How likely these rows are to hold the table: they have data, and a header that is known."""
    return any(map(_is_data, rows)), max(len(_roles(row)) for row in rows[:TITLE_ROWS])


def _roles(row: Row) -> set[str]:
    return {found for cell in row.cells if isinstance(cell, str) and (found := role(cell))}


def _with_subheads(names: tuple[str, ...], lower: Row) -> tuple[str, ...]:
    """`Catch`, merged over `Longline` and `Seine`, names both columns and not the first alone."""
    heads = [*names, *[""] * (len(lower.cells) - len(names))]
    for i, head in enumerate(heads):
        if i and not head and lower[i] and lower[i - 1] and role(heads[i - 1]) != "time":
            heads[i] = heads[i - 1]
    return tuple(
        head if head and heads.count(head) == 1 else f"{head} {lower[i]}".strip()
        for i, head in enumerate(heads)
    )


def _without_title(rows: list[Row]) -> list[Row]:
    """Above a row that names the time and more, `Yellowfin,1968,1999` is a title and not data."""
    for i, row in enumerate(rows[:-1][:TITLE_ROWS]):
        if _starts_with_figure(row):
            break
        roles = _roles(row)
        if "time" in roles and len(roles) > 1 and not _count_figures(row):
            return rows[i:]
    return rows


def _check_upright(rows: list[Row], file: str) -> None:
    """A row of times, over a named row of numbers, is a table on its side."""
    for row, below in pairwise(rows[:TITLE_ROWS]):
        lead, *times = map(text, row.cells)
        across = len(times) > 1 and all(map(is_time, times)) and (not lead or role(lead) == "time")
        if across and _is_data(below) and below[0] != "" and not _starts_with_figure(below):
            fix = "Transpose it: give a row of column names, then a row a period."
            raise InputError("The times run across the table.", fix, Place(file, row.line))


def _first_data(rows: list[Row], file: str) -> int:
    first = next((i for i, row in enumerate(rows) if _is_data(row)), None)
    if first is None:  # figures with units, say: the faulty cell is named when it is read
        first = next((i for i, row in enumerate(rows) if _is_spoilt(row)), None)
    if first is None:
        fix = "Give a row of column names, and under it a row of numbers for each time."
        raise InputError("No table of numbers was found.", fix, Place(file))
    while first and _is_spoilt(rows[first - 1]):
        first -= 1
    return first


def _count_figures(row: Row) -> int:
    return sum(is_number(cell) or is_time(cell) for cell in row.cells)


def _is_comment(row: Row) -> bool:
    lead = text(row[0])
    return lead.startswith("#") and not is_missing(lead) and not lead.endswith(("!", "?"))


def _is_muted(row: Row) -> bool:
    """Whether this is a row of data that was made a comment."""
    return _is_comment(row) and is_number(text(row[0]).lstrip("# ")) and _count_figures(row) > 0


def _is_data(row: Row) -> bool:
    """Figures alone, or two of them at least: `Rows,32` describes a table and is not part of it."""
    figures, filled = _count_figures(row), sum(not is_missing(cell) for cell in row.cells)
    if _is_comment(row) or (figures < filled and _is_heading(row)):
        return False
    return figures >= 2 or (figures == filled == 1 and len(row.cells) > 1)


def _is_spoilt(row: Row) -> bool:
    """Whether a row that is not plainly data still begins as data do."""
    return sum(cell != "" for cell in row.cells) > 1 and _starts_with_figure(row)


def _is_heading(row: Row) -> bool:
    """Whether the row begins as a title or a header does, whatever figures follow."""
    return isinstance(row[0], str) and (row[0].endswith(":") or role(row[0]) == "time")


def _has_names(row: Row) -> bool:
    return sum(cell != "" for cell in row.cells) > 1 and not _starts_with_figure(row)


def _merit(row: Row) -> tuple[bool, int, int, int]:
    filled = sum(not is_missing(cell) for cell in row.cells)
    return _has_names(row), len(_roles(row)), -_count_figures(row), filled


def _starts_with_figure(row: Row) -> bool:
    lead = next(cell for cell in row.cells if cell != "")
    return is_number(lead) or str(lead)[0].isdigit()


def _is_prose(row: Row) -> bool:
    return not _count_figures(row) and not _starts_with_figure(row)


def _is_closing(row: Row) -> bool:
    lead = next(str(cell) for cell in row.cells if cell != "")
    return not _CLOSING.isdisjoint(words(lead)[:1]) or lead.startswith("*")


def _trim(body: list[Row], file: str) -> tuple[list[Row], list[str]]:
    """Without a row of units above the data, and without totals and footnotes below."""
    start, end = 0, len(body)
    while _is_prose(body[start]):
        start += 1
    while end - start > 1 and (_is_prose(body[end - 1]) or _is_closing(body[end - 1])):
        end -= 1
    if any(_count_figures(row) for row in body[end:]):
        note = f"In {file}, what follows line {body[end - 1].line} was left out as totals or notes."
        return body[start:end], [note]
    return body[start:end], []


def _check_spaced(names: tuple[str, ...], body: list[Row], file: str) -> tuple[str, ...]:
    """Between spaces a blank cell leaves no trace, so every row must be full."""
    numbered = all(row[0] == str(number) for number, row in enumerate(body, 1))
    if names and numbered and len(body[0].cells) == len(names) + 1:  # as R writes tables
        names = ("", *names)
    width = len(names) or len(body[0].cells)
    for row in body:
        if len(row.cells) != width:
            cause = f"The row has {len(row.cells)} values, but the table has {width} columns."
            fix = "Write NA for a missing value, or put commas or tabs between the cells."
            raise InputError(cause, fix, Place(file, row.line))
    return names


def _check_overflow(names: tuple[str, ...], body: list[Row], file: str) -> None:
    """A number to the right of the last name means that the row's cells have slipped.

    Where every row is as long as the header, it is only a stray column with no name.
    """
    if all(len(row.cells) == len(names) for row in body):
        return
    width = max((i + 1 for i, name in enumerate(names) if name), default=None)
    for row in body if width else ():
        if any(map(is_number, row.cells[width:])):
            cause = f"The row has more numbers than the header's {width} columns."
            fix = "Name every column, and put quotes round a number that holds the separator."
            raise InputError(cause, fix, Place(file, row.line))
