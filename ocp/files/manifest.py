"""Which files of a results folder are ours, so that a stale one can go and no other does.

The manifest in summary.json lists them under `files`, by command, each with its SHA-256.
Commands share a folder by default, so a run replaces only what the same command wrote, and each
keeps a copy of its summary and page under its own name.
"""

import json
from collections.abc import Iterable, Mapping
from hashlib import file_digest, sha256
from pathlib import Path
from typing import Any

from ocp.files.output import json_bytes, write_all

Listing = dict[str, dict[str, str]]

MOST_BYTES = 100_000_000  # a larger summary.json is not one of ours


def write_results(
    folder: Path,
    command: str,
    summary: Mapping[str, Any],
    contents: Mapping[str, bytes],
    sources: Iterable[Path],
) -> Listing:
    """Replace what `command` left in `folder`, and return the manifest."""
    contents = {**contents, f"summary-{command}.json": json_bytes(summary)}
    if "report.html" in contents:
        contents[f"report-{command}.html"] = contents["report.html"]
    kept = {
        owner: {
            n: mark for n, mark in listed.items() if n not in contents and _holds(folder, n, mark)
        }
        for owner, listed in _listing(folder / "summary.json").items()
    }
    stale = kept.pop(command, {})
    files = {command: {name: sha256(data).hexdigest() for name, data in contents.items()}}
    files |= {owner: listed for owner, listed in kept.items() if listed}
    contents["summary.json"] = json_bytes({**summary, "files": files})
    write_all(folder, contents, sources, stale)
    return files


def _listing(summary: Path) -> Listing:
    """The summary's `files`, or nothing if it is missing or not as we write it."""
    try:
        if not summary.is_file() or summary.stat().st_size > MOST_BYTES:
            return {}
        files = json.loads(summary.read_bytes())["files"]
        return {command: dict(listed.items()) for command, listed in files.items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return {}


def _holds(folder: Path, name: str, mark: str) -> bool:
    """Whether `name` is a plain file directly in `folder`, with that digest."""
    path = folder / name
    try:
        if path.name != name or path.is_symlink() or not path.is_file():
            return False
        with path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest() == mark
    except (OSError, ValueError):
        return False
