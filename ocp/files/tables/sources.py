"""From what a user names as data (files, bundled tables, DataFrames) to a `History`, and back."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from ocp.core.errors import InputError, Place, suggestion
from ocp.files import catalogue
from ocp.files.tables.columns import Naming
from ocp.files.tables.history import History
from ocp.files.tables.join import Time, join
from ocp.files.tables.names import role
from ocp.files.tables.table import frame_table, read_table

if TYPE_CHECKING:
    from pandas import DataFrame

Source = Union[str, Path, "DataFrame"]
Data = Source | Sequence[Source]

MAX_FILES = 50
_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


def read_history(
    data: Data, naming: Naming, first: Time = None, last: Time = None, decimal: str | None = None
) -> History:
    """The periods from `first` to `last` of one or more tables, joined on time."""
    items = list(data) if isinstance(data, list | tuple) else [data]
    if not 0 < len(items) <= MAX_FILES:
        raise InputError(f"There are {len(items)} tables.", f"Give from 1 to {MAX_FILES}.")
    if decimal not in _MARKS:
        raise InputError(f"Found {decimal!r}.", "Give point or comma.", Place(key="--decimal"))
    tables, paths = [], []
    for position, item in enumerate(items, 1):
        if hasattr(item, "itertuples"):
            name = "DataFrame" if len(items) == 1 else f"DataFrame {position}"
            tables.append(frame_table(item, name, _MARKS[decimal]))
        else:
            paths.append(_path(item))
            name = str(item) if paths[-1] == catalogue.data_path(str(item)) else ""
            tables.append(read_table(paths[-1], _MARKS[decimal], name))
    return replace(join(tables, naming, first, last), sources=tuple(paths))


def stem(history: History) -> str:
    """A name for the data that is safe as a folder's."""
    name = history.sources[0].stem if history.sources else ""
    return re.sub(r"[^\w.-]+", "-", name).strip("-.")[:80] or "data"


def record(history: History) -> dict[str, Any]:
    """The columns that were read, from which `pandas.DataFrame` makes the same data again."""
    effort = {} if history.effort is None else {"effort": history.effort}
    indices = {
        name if role(name) == "index" else f"index {name}": values
        for name, values in history.indices.items()
    }
    return {"time": history.labels, "catch": history.catch, **effort, **indices}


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
