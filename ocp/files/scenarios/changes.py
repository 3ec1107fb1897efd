"""Overrides, by dotted key or by a parameter's name."""

from collections.abc import Mapping
from typing import Any

from ocp.core.errors import InputError, Place, suggestion
from ocp.files.scenarios.document import TABLE_KINDS, Document, is_table, keyword
from ocp.files.scenarios.reading import adopt
from ocp.files.schema import StockModel, StockScenario, SystemModel, SystemScenario
from ocp.files.tokens import quoted
from ocp.files.yaml import MAX_DEPTH, KeyPath, too_deep


def apply(document: Document, changes: Mapping[str, Any]) -> None:
    """Merge each change in. None removes a key."""
    for key, given in changes.items():
        path = _path(document, str(key))
        if is_table({path[-1]: given}, path[:-1]):  # `price.steps` is a whole table
            path, given = path[:-1], {path[-1]: given}
        value = adopt(document, given, path)
        replaces = path == ("model",) and not isinstance(given, Mapping)
        document.data = _put(document.data, path, value, replaces)
        if path[:2] == ("model", "parameters") and len(path) > 2:
            # The scenario's own value would hide the change.
            document.data = _put(document.data, path[1:3], None, replaces=True)


def _path(document: Document, key: str) -> KeyPath:
    """A key of the format wins over a parameter of that name, which `parameters.NAME` reaches."""
    keys = (SystemScenario if document.is_system else StockScenario).model_fields
    parameters = {
        **_section(document.data, "model", "parameters"),
        **_section(document.data, "parameters"),
    }
    first, *rest = key.strip().encode(errors="replace").decode().split(".")
    path: KeyPath = (keyword(first, ()),)
    if first not in keys and first in parameters:
        path = ("parameters", first)
    elif path[0] not in keys:
        cause = f"{quoted(first)} is neither a key nor a parameter."
        raise InputError(cause, _instead(first, [*parameters, *keys]), Place(key=key[:120]))
    if len(rest) > MAX_DEPTH:
        raise too_deep(Place(key=first))
    while rest:
        part = ".".join(rest) if path[-1] in TABLE_KINDS else rest[0]  # a time may hold a dot
        path, rest = (*path, keyword(part, path)), rest[part.count(".") + 1 :]
    return path


def _instead(name: str, known: list[str]) -> str:
    if name in {**StockModel.model_fields, **SystemModel.model_fields}:
        return f"Did you mean 'model.{name}'?"
    return f"{suggestion(name, known)} To add a parameter, write parameters.{name[:80]}."


def _section(data: Any, *path: str) -> dict[str, Any]:
    for key in path:
        data = data.get(key) if isinstance(data, dict) else None
    return data if isinstance(data, dict) else {}


def _put(old: Any, path: KeyPath, value: Any, replaces: bool) -> Any:
    """A copy of `old` with `value` at `path`."""
    if not path:
        return value if replaces else _merged(old, value)
    key = path[0]
    if isinstance(old, list) and key in map(str, range(len(old))):
        at = int(key)
        return [*old[:at], _put(old[at], path[1:], value, replaces), *old[at + 1 :]]
    if value is None and key not in _section(old):
        return old
    new = {**_section(old), key: _put(_section(old).get(key), path[1:], value, replaces)}
    if new[key] is None:
        del new[key]
    return new


def _merged(old: Any, new: Any) -> Any:
    if not isinstance(new, dict) or not isinstance(old, dict) or is_table(new):
        return new
    for key, value in new.items():
        old = _put(old, (key,), value, replaces=False)
    return old
