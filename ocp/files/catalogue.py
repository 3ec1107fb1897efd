"""The models, scenarios and data tables that come with the package."""

import os
from pathlib import Path
from typing import Literal

from ocp.core.errors import InputError, Place, suggestion

Kind = Literal["scenario", "model", "data"]

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds them inside the package, and a checkout beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
_PLACES = {
    "scenario": ("scenarios", ".yaml"),
    "model": ("models", ".yaml"),
    "data": ("models/data", ".csv"),
}


def bundled(kind: Kind) -> dict[str, Path]:
    folder, suffix = _ROOT / _PLACES[kind][0], _PLACES[kind][1]
    files = (file for file in os.listdir(folder) if file.endswith(suffix))
    return dict(sorted((file.removesuffix(suffix), folder / file) for file in files))


def data_path(name: str) -> Path | None:
    return bundled("data").get(name.casefold())


def find(kind: Kind, name: str, folder: Path = Path(), place: Place | None = None) -> Path:
    """The file `name` in `folder`, or else the bundled one, or else `name` plus a suffix."""
    known, path = bundled(kind), local_path(name, folder)
    for candidate in (path, known.get(name.casefold()), f"{path}.yaml", f"{path}.yml"):
        if candidate and os.path.exists(candidate) and not os.path.isdir(candidate):
            return Path(candidate)
    if kind == "scenario" and name in bundled("model"):
        fix = f"Start a scenario for it with: ocp new my-fishery --from {name}"
        raise InputError(f"'{name}' is a model, with no prices or horizon.", fix, place)
    if name in bundled("data"):
        raise InputError(f"'{name}' is a table, not a {kind}.", f"Try: ocp fit {name}", place)
    nearby = path.parent.glob("*.y*ml") if os.path.isdir(path.parent) else []
    hint = suggestion(path.name, [*known, *(file.name for file in nearby)])
    fix = hint if hint.startswith("Did") else "Check the path, or see the names with: ocp list"
    raise InputError(f"'{name[:300]}' is neither a file nor a bundled {kind}.", fix, place)


def local_path(name: str, folder: Path) -> Path:
    """A path that a file in `folder` gives, perhaps written on Windows."""
    path = folder / os.path.expanduser(name.replace("\0", ""))
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))


def description(path: Path) -> str:
    """What a bundled file says of itself: its first line, if that is a comment."""
    first = path.read_text(encoding="utf-8").partition("\n")[0]
    return first.removeprefix("#").strip() if first.startswith("#") else ""
