"""Rows of cells from sources that keep numbers as numbers: xlsx workbooks and DataFrames."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from ocp.core.errors import InputError, Place
from ocp.files.tables.cells import Cell, Row, check_size, tidy

MAX_UNPACKED_BYTES = 30_000_000
MAX_SHEETS = 50
UNCALCULATED = "a formula with no saved value"


def read_sheets(content: bytes, file: str) -> dict[str, list[Row]]:
    """The rows of each visible sheet, by its name."""
    try:
        import openpyxl
    except ImportError:
        fix = "Install it with `pip install openpyxl`, or save the sheet as CSV."
        raise InputError("Reading xlsx needs openpyxl.", fix, Place(file)) from None
    try:
        _check_unpacked_size(content, file)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=saved)
                for saved in (True, False)
            )
            return _sheets(values.worksheets, formulas.worksheets, file)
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


def _check_unpacked_size(content: bytes, file: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            cause = f"The workbook unpacks to more than {MAX_UNPACKED_BYTES / 1e6:g} MB."
            raise InputError(cause, "Save the one sheet that is needed as CSV.", Place(file))


def _sheets(values: list[Any], formulas: list[Any], file: str) -> dict[str, list[Row]]:
    if len(values) > MAX_SHEETS:
        cause = f"The workbook has more than the limit of {MAX_SHEETS} sheets."
        raise InputError(cause, "Save the one sheet that is needed.", Place(file))
    return {
        sheet.title: list(_rows(enumerate(_records(sheet, written), 1), file))
        for sheet, written in zip(values, formulas, strict=True)
        if sheet.sheet_state == "visible"
    }


def _records(sheet: Any, written: Any) -> Iterator[list[Any]]:
    """A formula that no spreadsheet has calculated must not pass for a blank."""
    sheet.reset_dimensions()  # some programs record the wrong size
    written.reset_dimensions()
    for saved, typed in zip(sheet.rows, written.values, strict=True):
        yield [
            UNCALCULATED if formula and cell.value is None and cell.data_type == "n" else cell.value
            for cell, formula in zip(saved, typed, strict=True)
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
