"""Rows of cells from sources that keep numbers as numbers: xlsx workbooks and DataFrames.

A workbook holds each formula with a saved value, which is its result only if the program that wrote
the file calculates. The element `calcPr` (ECMA-376, part 1) tells whether it did:

- Excel and LibreOffice write it with no request to calculate. Every saved value is a result.
- Libraries that do not calculate save 0 or nothing, unless their caller gives a value. XlsxWriter
  and its ports (R's writexl) then ask for a calculation on loading or, in manual mode, say that
  none was made on saving. Others omit `calcPr`.
- A library that edits a calculated workbook keeps the old values, and asks for a calculation. None
  of them can be trusted.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from ocp.core.errors import InputError, Place
from ocp.files.tables.cells import UNCALCULATED, Cell, Row, check_size, tidy

MAX_UNPACKED_BYTES = 30_000_000
MAX_SHEETS = 50
_XLSXWRITER = "124519"  # its calcId. It cannot edit a workbook, so its values are never old ones


def read_sheets(content: bytes, file: str) -> dict[str, list[Row]]:
    """The rows of each visible sheet, by its name."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            cause = f"The workbook unpacks to more than {MAX_UNPACKED_BYTES / 1e6:g} MB."
            raise InputError(cause, "Save the one sheet that is needed as CSV.", Place(file))
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=saved)
                for saved in (True, False)
            )
            if len(values.worksheets) > MAX_SHEETS:
                cause = f"The workbook has more than the limit of {MAX_SHEETS} sheets."
                raise InputError(cause, "Save the one sheet that is needed.", Place(file))
            is_result = _result_test(archive)
            return {
                sheet.title: list(_rows(enumerate(_records(sheet, written, is_result), 1), file))
                for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True)
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, XML or its own checks raise
        cause = f"This is not an xlsx workbook that can be read ({type(error).__name__})."
        raise InputError(cause, "Save it again as xlsx or CSV.", Place(file)) from None


def frame_rows(frame: Any, name: str) -> list[Row]:
    """A DataFrame as the rows that its CSV would have. An index that says something is kept."""
    check_size(len(frame), len(frame.columns), frame.size, Place(name))
    dated = frame.index.dtype.kind == "M" or str(frame.index.dtype).startswith("period")
    if dated or any(frame.index.names):
        labels = [label or "date" for label in frame.index.names]
        if not set(labels) & set(frame.columns):
            frame = frame.rename_axis(labels).reset_index()
    header = Row(1, tuple(tidy(str(label)) for label in frame.columns))
    records = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return [header, *_rows(enumerate(records, 2), name)]


def _result_test(archive: zipfile.ZipFile) -> Callable[[Any], bool]:
    """Whether the value saved in a formula's cell is its result."""
    # Read here, since openpyxl takes an absent fullCalcOnLoad for true.
    part = next(name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name))
    found = ElementTree.fromstring(archive.read(part)).find("{*}calcPr")
    said = {} if found is None else found.attrib
    flags = {key: value in ("1", "true") for key, value in said.items()}
    pending = flags.get("fullCalcOnLoad") or flags.get("calcCompleted") is False
    if pending and said.get("calcId") != _XLSXWRITER:
        return lambda _: False
    if pending or found is None or flags.get("calcOnSave") is False:
        return lambda cell: bool(cell.value) and cell.value != "0"
    return lambda cell: cell.value is not None or cell.data_type != "n"  # "" is a result


def _records(sheet: Any, written: Any, is_result: Callable[[Any], bool]) -> Iterator[list[Any]]:
    """A formula that was not calculated must pass neither for a blank nor for a number."""
    from openpyxl.utils import range_boundaries

    sheet.reset_dimensions()  # some programs record the wrong size
    written.reset_dimensions()
    ends: dict[int, int] = {}  # by column, the last row that a formula fills
    for line, (saved, typed) in enumerate(zip(sheet.rows, written.rows, strict=True), 1):
        for cell in (cell for cell in typed if cell.data_type == "f"):
            # An array formula stands in the first cell of its range alone.
            _, _, right, last = range_boundaries(getattr(cell.value, "ref", cell.coordinate))
            ends |= dict.fromkeys(range(cell.column, right + 1), last)
        yield [
            UNCALCULATED if line <= ends.get(column, 0) and not is_result(cell) else cell.value
            for column, cell in enumerate(saved, 1)
        ]


def _rows(records: Iterable[tuple[int, Iterable[Any]]], file: str) -> Iterator[Row]:
    total = 0
    for line, record in records:
        cells = [_cell(item) for item in record]
        total += len(cells)
        while cells and cells[-1] == "":
            cells.pop()
        check_size(line, len(cells), total, Place(file, line))
        if cells:
            yield Row(line, tuple(cells))


def _cell(item: Any) -> Cell:
    if item is None:
        return ""
    if isinstance(item, datetime.date):
        return f"{item.year:04}-{item.month:02}-{item.day:02}"
    if isinstance(item, float) or (isinstance(item, int) and abs(item) < 1e300):
        return tidy(str(item)) if isinstance(item, bool) else float(item)
    return tidy(str(item))
