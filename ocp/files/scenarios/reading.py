"""From a name, a path or a mapping to one self-contained document."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ocp.core.errors import InputError, Place
from ocp.files import catalogue, yaml
from ocp.files.scenarios.document import Copier, Document, is_table, table_kind
from ocp.files.text import read_text
from ocp.files.yaml import KeyPath

MAX_ROWS = yaml.MAX_ITEMS // 2  # so that a scenario with its tables written in can be read again

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # reserved by Windows


def read(source: str | Path | Mapping[str, Any]) -> Document:
    document = Document({}, "scenario")
    if isinstance(source, Mapping):
        document.data = adopt(document, source, ())
        document.stem = _folder_name(str(document.data.get("name") or ""))
    elif isinstance(source, str | Path):
        path = catalogue.find("scenario", str(source))
        document.data, document.stem = _read_file(document, path, ()), _folder_name(path.stem)
        _refuse_model(document.data, path)
    else:
        cause = f"A scenario cannot be made from a Python {type(source).__name__}."
        raise InputError(cause, "Give a bundled name, a path or a dict.")
    return document


def as_model(source: object) -> Mapping[str, Any] | None:
    """The model's keys, if the source is a model and not a scenario."""
    only_models = {*catalogue.bundled("model")} - {*catalogue.bundled("scenario")}
    if isinstance(source, str | Path) and Path(source).is_file():
        source = _read_file(Document({}, ""), Path(source), ())
    elif isinstance(source, str) and source in only_models:
        source = _read_file(Document({}, ""), catalogue.find("model", source), ())
    return source if isinstance(source, Mapping) and _is_model(source) else None


def _is_model(data: Mapping[str, Any]) -> bool:
    return bool(
        data.keys() & {"growth", "states"} and not data.keys() & {"model", "price", "controls"}
    )


def _refuse_model(data: Mapping[str, Any], path: Path) -> None:
    if _is_model(data):
        fix = f"Start a scenario with `ocp new NAME`, and write in it: model: {path}"
        raise InputError("This is a model, with no prices or horizon.", fix, Place(str(path)))


def adopt(document: Document, value: Any, root: KeyPath) -> Any:
    """A value from Python, ready to stand at the key `root`."""
    return _take(document, value, Copier(root), Path())


def _take(document: Document, value: Any, copier: Copier, folder: Path) -> Any:
    copy = copier.copy(value)
    document.places |= copier.places
    return _inline(document, copy, copier.root, folder)


def _read_file(document: Document, path: Path, root: KeyPath) -> Any:
    if path.suffix.casefold() in (".csv", ".tsv", ".xlsx"):
        cause = "This is a table, and a scenario or model is YAML."
        raise InputError(cause, "Estimate a model from it with `ocp fit`.", Place(str(path)))
    data, lines = yaml.parse_yaml(read_text(path, yaml.MAX_BYTES), Place(str(path)))
    if not isinstance(data, dict):
        cause = "The file is empty." if data is None else "The file holds no keys."
        fix = "Write lines of key: value, with a space after the colon. `ocp new NAME` shows how."
        raise InputError(cause, fix, Place(str(path)))
    document.sources.append(path.absolute())
    return _take(document, data, Copier(root, str(path), lines), path.parent)


def _inline(document: Document, value: Any, path: KeyPath, folder: Path) -> Any:
    """`value`, with the model file and the tables' files that it names read into it."""
    if _names_model(path) and isinstance(value, str):
        file = catalogue.find("model", value, folder, document.place(".".join(path)))
        return _read_model(document, file, path)
    if is_table(value, path) and isinstance(name := value[table_kind(value)], str):
        return value | {table_kind(value): _read_rows(document, name, ".".join(path), folder)}
    if isinstance(value, dict) and path[-1:] not in (("source",), ("fit",), ("units",)):
        return {key: _inline(document, item, (*path, key), folder) for key, item in value.items()}
    return value


def _names_model(path: KeyPath) -> bool:
    return path == ("model",) or (path[:1], path[2:]) == (("policies",), ("optimize", "model"))


def _read_model(document: Document, file: Path, root: KeyPath) -> Any:
    model = _read_file(document, file, root)
    if "model" in model:
        fix = "Name a file that has `growth` or `states` at its top."
        raise document.error(".".join(root), f"{file} is a scenario, not a model.", fix)
    return model


def _read_rows(document: Document, name: str, key: str, folder: Path) -> dict[str, float]:
    from ocp.files.tables import read_series

    file = catalogue.local_path(name, folder)
    try:
        times, values = read_series(file)
    except InputError as error:
        if error.place.line:
            raise
        raise document.error(key, f"{file}: {error.cause}", error.fix) from None
    document.sources.append(file.absolute())
    document.rows += len(times)
    if document.rows > MAX_ROWS:
        cause = f"The tables' files have more than {MAX_ROWS:,} rows in all."
        raise document.error(key, cause, "Use fewer rows.")
    return {repr(float(time)): float(value) for time, value in zip(times, values, strict=True)}


def _folder_name(name: str) -> str:
    safe = re.sub(r"[^\w.-]+", "-", name)[:60].strip(".-") or "scenario"
    return f"scenario-{safe}" if _DEVICES.match(safe) else safe
