"""From what a user names as data (files, bundled tables, DataFrames) to a `History`, and back."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from ocp.core.errors import InputError, Place, suggestion
from ocp.files import catalogue
from ocp.files.tables import fleets
from ocp.files.tables.calendar import Time
from ocp.files.tables.columns import Naming
from ocp.files.tables.history import History
from ocp.files.tables.join import join
from ocp.files.tables.names import role
from ocp.files.tables.stocks import Stocks
from ocp.files.tables.table import Table, frame_table, read_table

if TYPE_CHECKING:
    from pandas import DataFrame

Source = Union[str, Path, "DataFrame"]
Data = Source | Sequence[Source]

MAX_FILES = 50
_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


class Tables:
    """One or more tables, read once. `se` is a table of the indices' CVs, or "none" for no CVs."""

    def __init__(self, data: Data, decimal: str | None = None, se: Source | None = None) -> None:
        items = list(data) if isinstance(data, list | tuple) else [data]
        if not 0 < len(items) <= MAX_FILES:
            raise InputError(f"There are {len(items)} tables.", f"Give from 1 to {MAX_FILES}.")
        if decimal not in _MARKS:
            raise InputError(f"Found {decimal!r}.", "Give point or comma.", Place(key="--decimal"))
        self.paths, self._mark = list[Path](), _MARKS[decimal]
        names = (
            ["DataFrame"] if len(items) == 1 else [f"DataFrame {i + 1}" for i in range(len(items))]
        )
        self.stocks = Stocks(list(map(self._read, items, names)))
        self._has_cv = not (isinstance(se, str) and se.casefold() == "none")
        has_errors = self._has_cv and se is not None
        self._errors = Stocks([self._read(se, "DataFrame of CVs")] if has_errors else [])

    def history(self, naming: Naming, first: Time, last: Time, stock: str | None) -> History:
        """The periods from `first` to `last` of one stock, joined on time."""
        name, naming = self.stocks.find(stock), replace(naming, cv=self._has_cv)
        errors = self._errors.tables(name or next(iter(self.stocks.names), None))
        history = join(self.stocks.tables(name), naming, first, last, *errors)
        notes = list(history.notes)
        if self._errors.names and not errors:
            notes.append("The table of CVs has no rows for this stock.")
        used = self.stocks.headings | self._errors.headings if name else set()
        history = replace(history, ignored=tuple(c for c in history.ignored if c not in used))
        return replace(history, sources=tuple(self.paths), stock=name, notes=tuple(notes))

    def _read(self, item: object, frame_name: str) -> Table:
        if hasattr(item, "itertuples"):
            return frame_table(item, frame_name, self._mark)
        self.paths.append(path := _path(item))
        return read_table(
            path, self._mark, str(item) if path == catalogue.data_path(str(item)) else ""
        )


def read_history(
    data: Data, naming: Naming, first: Time = None, last: Time = None, decimal: str | None = None
) -> History:
    """The one stock of some tables, with no CVs and nothing outside the periods of its catch."""
    tables = Tables(data, decimal, se="none")
    if len(tables.stocks.names) > 1:
        cause = f"The table holds {len(tables.stocks.names)} stocks."
        raise InputError(cause, "Keep the rows of one.", Place(", ".join(map(str, tables.paths))))
    return tables.history(naming, first, last, None).within()


def stem(sources: Sequence[Path], stock: str | None = None) -> str:
    """A name for the data that is safe as a folder's."""
    name = "-".join(filter(None, [sources[0].stem if sources else "", stock]))
    return re.sub(r"[^\w.-]+", "-", name).strip("-.")[:80] or "data"


def record(history: History) -> dict[str, Any]:
    """The columns that were read, from which `pandas.DataFrame` makes the same data again."""
    are_periodic = all(map(history.is_periodic, history.observations.values()))
    if not are_periodic or history.catch_cv is not None or history.effort_cv is not None:
        return _long_record(history)
    columns = {"time": history.labels, "catch": history.catch}
    columns |= {} if history.effort is None else {"effort": history.effort}
    for name, index in history.observations.items():
        head, padded = name if role(name) == "index" else f"index {name}", history.padded(index)
        columns |= {head: padded.values} | ({} if padded.cv is None else {f"cv {head}": padded.cv})
    return columns


def _long_record(history: History) -> dict[str, Any]:
    series = {"1": history.periodic(history.catch, history.catch_cv)}
    if history.effort is not None:
        series["999"] = history.periodic(history.effort, history.effort_cv)
    series |= {f"index {n}" if n.isdecimal() else n: i for n, i in history.observations.items()}
    rows = [
        row
        for fleet, i in series.items()
        for row in zip(i.start, i.end, [fleet] * len(i), i.values, i.weights, strict=True)
    ]
    return dict(zip(fleets.COLUMNS, map(list, zip(*rows, strict=True)), strict=True))


def _path(item: object) -> Path:
    if not isinstance(item, str | os.PathLike):
        cause = f"A {type(item).__name__} is not a table."
        raise InputError(cause, "Give a path, a bundled name or a pandas DataFrame.")
    name = str(item)
    path = Path(os.path.expanduser(name.replace("\0", "")))
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if bundled := catalogue.data_path(name):
        return bundled
    hint = suggestion(name, catalogue.bundled("data"))
    if hint.startswith("Did") and not os.path.exists(path) and name == path.stem:
        raise InputError(f"'{name}' is neither a file nor a bundled table.", hint)
    return path
