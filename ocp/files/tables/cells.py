"""What one cell holds: nothing, text, or a number under one decimal mark or the other."""

import re
import unicodedata
from dataclasses import dataclass

from ocp.core.errors import InputError, Place

MAX_ROWS = 100_000
MAX_COLUMNS = 200
MAX_CELLS = 1_000_000

Cell = str | float  # only a workbook or a DataFrame holds numbers as such

MARKS = ".,"
UNCALCULATED = "a formula with no saved value"  # a number to the layout, and an error to read
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#n/d", "<na>", "nan", "null", "none", "missing"}
_MISSING |= {"nd", "n/d", "n.d.", "s/d", "sd", "-", "--", "---", "–", "—", ".", "..", "...", "?"}
_MISSING |= {"#div/0!", "#¡div/0!"}  # a spreadsheet's CPUE for a period with no effort


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '’])\d{{3}}(?:\1\d{{3}})*"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBERS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[Cell, ...]

    def __getitem__(self, column: int) -> Cell:
        """Editors drop the empty cells that end a row."""
        return self.cells[column] if column < len(self.cells) else ""


def tidy(typed: str) -> str:
    """`typed` with plain digits, signs and spaces in place of their typographic twins."""
    if not typed.isascii():
        typed = unicodedata.normalize("NFKC", typed).replace("−", "-").replace("\u200b", "")
    return " ".join(typed.split())


def text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _MISSING


def value(cell: Cell, mark: str) -> float | None:
    """The number that `cell` is when decimals follow `mark`, if it is one."""
    if not isinstance(cell, str):
        return cell
    return float(cell.translate(_PLAIN[mark])) if _NUMBERS[mark].fullmatch(cell) else None


def is_number(cell: Cell) -> bool:
    is_text = isinstance(cell, str) and cell != UNCALCULATED
    return not is_text or any(number.fullmatch(str(cell)) for number in _NUMBERS.values())


def shown(cell: Cell) -> str:
    """`cell` for a message."""
    whole = text(cell)
    return repr(whole if len(whole) <= 40 else f"{whole[:37]}...")


def check_size(rows: int, columns: int, cells: int, place: Place) -> None:
    """Refuse a table that has grown past a limit."""
    limits = {"rows": MAX_ROWS, "columns": MAX_COLUMNS, "cells": MAX_CELLS}
    for size, (what, limit) in zip((rows, columns, cells), limits.items(), strict=True):
        if size > limit:
            cause = f"The table has more than the limit of {limit:,} {what}."
            raise InputError(cause, "Keep only the rows and columns that are needed.", place)
