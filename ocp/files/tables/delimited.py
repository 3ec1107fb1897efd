"""Text into rows of cells, with whichever separator makes a table of it."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from statistics import mode

from ocp.core.errors import InputError, Place
from ocp.files.tables.cells import MAX_COLUMNS, Row, check_size, is_number, tidy
from ocp.files.tables.periods import is_time

WIDE_SPACE, SPACE = "  ", " "
SEPARATORS = ("\t", ";", ",", "|", SPACE, WIDE_SPACE)  # of equals, the earlier wins
SAMPLE_ROWS = 300
MAX_LINE = 20_000

# A unit in brackets stays with its name. A no-break space parts thousands, never cells.
_WORD = re.compile(r'"([^"]{0,200})"|([^ \t]+(?: [(\[][^()\[\]]{0,40}[)\]])?)')
_RUN_TOGETHER = re.compile(r'[-+\d\s.,;|"]*\d[-+\d\s.,;|"]*')


def split(text: str, file: str) -> tuple[list[Row], str]:
    """The rows that hold anything, and the separator."""
    check_size(text.count("\n"), 0, 0, Place(file))
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE:
            cause = f"The line is longer than the limit of {MAX_LINE:,} characters."
            raise InputError(cause, "Check that this is a table.", Place(file, number))
    lines = ["" if line.startswith(("```", "sep=", '"sep=')) else line for line in lines]
    separator = max(SEPARATORS, key=lambda candidate: _merit(lines, candidate, file))
    rows, cells = [], 0
    for row in _rows(lines, separator, file):
        rows.append(row)
        cells += len(row.cells)
        check_size(0, len(row.cells), cells, Place(file, row.line))
    return rows, separator


def _merit(lines: list[str], separator: str, file: str) -> tuple[int, bool]:
    """How many rows split into clean data, and whether a header splits as the data do."""
    sample: list[Row] = []
    with suppress(InputError):  # the fault is reported if this separator wins all the same
        sample.extend(islice(_rows(lines[: 10 * SAMPLE_ROWS], separator, file), SAMPLE_ROWS))
    clean = [i for i, row in enumerate(sample) if _is_clean(row)]
    if not clean:
        return 0, False
    if separator in (SPACE, WIDE_SPACE):  # any title with a figure splits too, but not as data do
        usual = mode(len(sample[i].cells) for i in reversed(clean))
        clean = [i for i in clean if len(sample[i].cells) == usual]
    width = len(sample[clean[0]].cells)
    return len(clean), any(len(row.cells) == width for row in sample[: clean[0]])


def _is_clean(row: Row) -> bool:
    """Two or more cells, a number among them, and none that is several numbers run together."""
    cells = [str(cell) for cell in row.cells[:MAX_COLUMNS]]
    others = [cell for cell in cells if not is_number(cell) and not is_time(cell)]
    run_together = any(_RUN_TOGETHER.fullmatch(cell[:60]) for cell in others)
    return len(cells) > max(1, len(others)) and not run_together and not cells[0].startswith("#")


def _rows(lines: list[str], separator: str, file: str) -> Iterator[Row]:
    spaced = ((number, _spaced(line, separator)) for number, line in enumerate(lines, 1))
    records = spaced if separator in (SPACE, WIDE_SPACE) else _quoted(lines, separator, file)
    for line, fields in records:
        cells = tuple(map(tidy, fields))
        if any(cells):
            yield Row(line, cells)


def _spaced(line: str, separator: str) -> list[str]:
    if separator == WIDE_SPACE:
        return re.split(r"\s{2,}|\t", line.strip())
    fields = [quoted or bare for quoted, bare in _WORD.findall(line)]
    return [" ".join(fields[:2]), *fields[2:]] if fields[:1] == ["#"] else fields


def _quoted(lines: list[str], separator: str, file: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((f"{x}\n" for x in lines), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for fields in reader:
            if reader.line_num > start and _swallows_rows(fields, separator):
                raise csv.Error
            yield start, fields
            start = reader.line_num + 1
    except csv.Error:
        cause = "A quotation mark opens here and does not close on its row."
        raise InputError(cause, "Close it or remove it.", Place(file, start)) from None


def _swallows_rows(fields: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what are plainly further rows of the table."""
    inner = (line.split(separator) for field in fields for line in field.split("\n")[1:])
    return any(len(cells) > 1 and any(map(is_number, cells)) for cells in inner)
