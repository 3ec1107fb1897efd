"""A header and its rows, found among whatever else the file holds, and the numbers in them."""

import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ocp.core.errors import InputError, Place
from ocp.files.tables import delimited, layout, workbook
from ocp.files.tables.cells import MARKS, UNCALCULATED, Row, is_missing, is_number, shown, value
from ocp.files.text import read_bytes, read_text

_MARK_NAMES = {".": "point", ",": "comma"}
_ASPIC = re.compile(r"""\s*(?:#.*\n\s*)*["']?(?:ASPIC-V\d|(?:FIT|BOT|IRF)["']?[ \t]*(?:#|\n|\d))""")
_RECALCULATE = "Recalculate in Excel (Ctrl+Alt+F9) or LibreOffice (Ctrl+Shift+F9), and save."


@dataclass
class Table:
    """`notes` tell what was passed over or assumed in reading it."""

    file: str
    names: tuple[str, ...]
    rows: list[Row]
    separator: str = ""
    mark: str | None = None  # the decimal mark, if the user gave it
    notes: list[str] = field(default_factory=list)

    def error(self, cause: str, fix: str, row: Row | None = None, column: int = -1) -> InputError:
        if row and column >= 0 and row[column] == UNCALCULATED:
            cause, fix = "The cell's formula has no saved value that can be trusted.", _RECALCULATE
        key = f"column {self.title(column)}" if column >= 0 else None
        return InputError(cause, fix, Place(self.file, row.line if row else None, key))

    def title(self, column: int) -> str:
        return self.names[column] or str(column + 1)

    def part(self, rows: list[Row], notes: list[str] | None = None) -> "Table":
        """Some of the rows, whose decimal marks are still settled by all of them."""
        some = replace(self, rows=rows, notes=self.notes if notes is None else notes)
        vars(some)["_evidence"] = self._evidence
        return some

    def has_numbers(self, column: int) -> bool:
        return any(is_number(row[column]) for row in self.rows)

    def is_empty(self, column: int) -> bool:
        return all(is_missing(row[column]) for row in self.rows)

    def numbers(self, column: int, rows: list[Row] | None = None) -> list[float]:
        """The column's values in `rows`, or in all of them, with nan where one is missing."""
        mark = self._decimal_mark(column)
        return [self._number(row, column, mark) for row in (self.rows if rows is None else rows)]

    def _number(self, row: Row, column: int, mark: str) -> float:
        cell = row[column]
        if is_missing(cell):
            return math.nan
        number = value(cell, mark)
        if number is None and is_number(cell):
            cause = f"{shown(cell)} does not use the decimal {_MARK_NAMES[mark]} of the others."
            raise self.error(cause, "Write every number in one way.", row, column)
        if number is None or not abs(number) < 1e100 or 0 < abs(number) < 1e-100:
            cause = f"Found {shown(cell)} where a number of ordinary size belongs."
            raise self.error(cause, "Write the number alone, or NA if it is missing.", row, column)
        return number

    @cached_property
    def _evidence(self) -> list[list[str]]:
        """For each column, the decimal mark of each cell that can be read in only one way."""
        found: list[list[str]] = [[] for _ in self.names]
        for row in self.rows:
            for marks, cell in zip(found, row.cells, strict=False):
                if isinstance(cell, str) and not cell.isdigit():
                    possible = [mark for mark in MARKS if value(cell, mark) is not None]
                    marks += possible if len(possible) == 1 else []
        return found

    def _decimal_mark(self, column: int) -> str:
        """1,234 and 1.234 are read as the rest of the column, or else of the file, demands."""
        if self.mark:
            return self.mark
        if own := self._evidence[column]:
            return max(MARKS, key=own.count)
        elsewhere = {mark for marks in self._evidence for mark in marks}
        if len(elsewhere) == 1:
            return elsewhere.pop()
        doubtful = [row for row in self.rows if value(row[column], ".") != value(row[column], ",")]
        if doubtful and (elsewhere or not self._points_are_decimal(column, doubtful)):
            cell = doubtful[0][column]
            readings = " or ".join(f"{value(cell, mark):g}" for mark in MARKS)
            cause = f"{shown(cell)} could be {readings}, and nothing in the file settles which."
            fix = (
                "Remove the thousands separators, or give one number a fourth decimal. "
                "`ocp fit` and `ocp hindsight` also take --decimal point or --decimal comma."
            )
            raise self.error(cause, fix, doubtful[0], column)
        return "."

    def _points_are_decimal(self, column: int, doubtful: list[Row]) -> bool:
        """Commas between cells go with decimal points. So, nearly always, does white space."""
        if any("," in str(row[column]) for row in doubtful):
            return False
        if self.separator == ",":
            return True
        if self.separator == ";" or any(str(row[column]).isdigit() for row in self.rows):
            return False
        self.notes.append(
            f"In {self.file}, numbers such as {doubtful[0][column]} in {self.title(column)} were "
            "read with a decimal point. If the point marks thousands, remove it."
        )
        return True


def read_table(source: str | Path, mark: str | None = None, name: str = "") -> Table:
    """The table in a text file or a workbook. Messages call it `name`, or else by its path."""
    file, content = name or str(source), read_bytes(source)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "This is an old Excel file, or one with a password."
        raise InputError(cause, "Save it as plain xlsx or CSV.", Place(file))
    if content.startswith(b"PK\x03\x04"):
        return _best_sheet(workbook.read_sheets(content, file), file, mark)
    text = read_text(source)
    if _ASPIC.match(text[:2000]):
        fix = "Copy its years, catches and indices into a table with a row of column names."
        raise InputError("This is an ASPIC input file, which ocp does not read.", fix, Place(file))
    rows, separator = delimited.split(text, file)
    names, body, notes = layout.arrange(rows, file, spaced=not separator.strip(" "))
    return Table(file, names, body, separator, mark, notes)


def frame_table(frame: Any, name: str, mark: str | None = None) -> Table:
    """The table in a DataFrame. Its lines are counted as in its CSV, the header being the first."""
    header, *rows = workbook.frame_rows(frame, name)
    if not rows:
        raise InputError("The table has no rows.", "Give one row for each period.", Place(name))
    return Table(name, tuple(map(str, header.cells)), rows, mark=mark)


def _best_sheet(sheets: dict[str, list[Row]], file: str, mark: str | None) -> Table:
    """The first of the sheets whose tables have the most columns that are recognised."""
    filled = [title for title, rows in sheets.items() if rows]
    if not filled:
        raise InputError("The workbook is empty.", "Put the table on a sheet.", Place(file))
    title = max(filled, key=lambda title: layout.promise(sheets[title]))
    width = max(len(row.cells) for row in sheets[title])  # a sheet's cells cannot slip
    rows = [Row(row.line, tuple(row[i] for i in range(width))) for row in sheets[title]]
    names, body, notes = layout.arrange(rows, file)
    if len(filled) > 1:
        notes.append(f"Of the sheets in {file}, only {title} was read.")
    return Table(file, names, body, mark=mark, notes=notes)
