"""A scenario as it was written: plain data, the place of each key, and the files behind it."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ocp.core.errors import InputError, Place
from ocp.files import yaml
from ocp.files.schema import KEYWORDS
from ocp.files.tokens import quoted
from ocp.files.yaml import KeyPath

TABLE_KINDS = ("steps", "linear")

_OWN_NAMES = {"parameters", "states", "controls", "policies", "tune", "initial", "choose"}
_OWN_NAMES |= {"fit", "source"}
_SPELLINGS = {"maximise": "maximize", "minimise": "minimize", "optimise": "optimize"}


@dataclass
class Document:
    """`data` is strict JSON. It may be shared with a Scenario, so it is never changed in place."""

    data: dict[str, Any]
    stem: str
    places: dict[str, Place] = field(default_factory=dict)
    sources: list[Path] = field(default_factory=list)
    rows: int = 0  # read from tables' files

    @property
    def is_system(self) -> bool:
        model = self.data.get("model")
        if isinstance(model, dict) and ("states" in model) != ("growth" in model):
            return "states" in model
        return "controls" in self.data

    def place(self, key: str) -> Place:
        """Where `key` was written, or else the nearest key that holds it."""
        holder = key
        while holder and holder not in self.places:
            holder = holder.rpartition(".")[0]
        return replace(self.places.get(holder, Place()), key=key[:120] or None)

    def error(self, key: str, cause: str, fix: str) -> InputError:
        return InputError(cause, fix, self.place(key))

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Give this key's place to errors that have none."""
        try:
            yield
        except InputError as error:
            raise self.error(key, error.cause, error.fix) from None


def keyword(key: str, parent: KeyPath) -> str:
    """A key of the format in its own spelling. Users' own names keep their letter case."""
    if _holds_own_names(parent):
        return key
    folded = re.sub("[- ]", "_", key.lower())
    folded = _SPELLINGS.get(folded, folded)
    return folded if folded in KEYWORDS else key


def is_table(value: Any, path: KeyPath = ()) -> bool:
    """Among users' own names, `steps` and `linear` are names like any other."""
    if not isinstance(value, dict) or _holds_own_names(path):
        return False
    return [key in TABLE_KINDS for key in value if key != "every"] == [True]


def table_kind(table: Mapping[str, Any]) -> str:
    return next(key for key in table if key != "every")


def _holds_own_names(path: KeyPath) -> bool:
    """A user may call a parameter `initial`, too."""
    return bool(path) and path[-1] in _OWN_NAMES and not _holds_own_names(path[:-1])


class Copier:
    """Copies data from YAML or from Python to the key `root`, as strict JSON, noting each place."""

    def __init__(
        self, root: KeyPath = (), file: str | None = None, lines: Mapping[KeyPath, int] = {}
    ) -> None:
        self.root, self.file, self.lines = root, file, lines
        self.places: dict[str, Place] = {}
        self.items = self.characters = 0

    def copy(self, value: Any) -> Any:
        return self._copy(value, (), self.root, None)

    def _copy(self, value: Any, written: KeyPath, path: KeyPath, line: int | None) -> Any:
        key, line = ".".join(path), self.lines.get(written, line)
        place = Place(self.file, line, key[:120] or None)
        self._check_size(path, len(key) + (len(value) if isinstance(value, str) else 0), place)
        if written or not self.file or not path:  # a model file leaves `model` where it was named
            self.places[key] = place
        if hasattr(value, "items"):  # a mapping, or a pandas Series
            return self._mapping(value, written, path, line)
        value = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(value, list | tuple | range):
            return _scalar(value, place)
        return [
            self._copy(item, (*written, str(index)), (*path, str(index)), line)
            for index, item in enumerate(value)
        ]

    def _mapping(
        self, mapping: Any, written: KeyPath, path: KeyPath, line: int | None
    ) -> dict[str, Any]:
        copy = {}
        for given, item in mapping.items():
            name, here = keyword(_encodable(given), path), (*written, str(given))
            if name in copy:
                place = Place(self.file, self.lines.get(here, line), ".".join((*path, name)))
                raise InputError(f"The key {quoted(name)} is repeated.", "Keep one of them.", place)
            copy[name] = self._copy(item, here, (*path, name), line)
        return copy

    def _check_size(self, path: KeyPath, characters: int, place: Place) -> None:
        self.items += 1
        self.characters += characters
        if len(path) > yaml.MAX_DEPTH:
            raise yaml.too_deep(replace(place, key=path[0]))
        if self.items > yaml.MAX_ITEMS or self.characters > 10 * yaml.MAX_BYTES:
            raise yaml.too_many(replace(place, key=None))


def _encodable(text: object) -> str:
    """An escape such as "\\ud800" makes half a character, which no file can hold."""
    return str(text).encode(errors="replace").decode()


def _scalar(value: Any, place: Place) -> Any:
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    if isinstance(value, str | Path):
        return _encodable(value).strip()
    if value is None or (isinstance(value, int | float) and abs(value) < 1e308):
        return value
    found = "nan" if value != value else f"a Python {type(value).__name__} that cannot be used"
    raise InputError(f"The value is {found}.", "Give a finite number, or text.", place)
