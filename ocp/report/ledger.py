"""Which files of a results folder are ours, so that a stale one can go and no other does.

summary.json lists them under `files`, by command, each with its SHA-256. Commands share a folder
by default, so a run replaces only what the same command wrote.
"""

import json
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from hashlib import file_digest, sha256
from pathlib import Path

Listing = dict[str, dict[str, str]]

MOST_BYTES = 100_000_000  # a larger summary.json is not one of ours


@dataclass(frozen=True)
class Ledger:
    """The files that the folder's summary lists and that are unchanged since."""

    folder: Path
    files: Listing

    @classmethod
    def read(cls, folder: Path) -> "Ledger":
        files = {
            command: {name: mark for name, mark in listed.items() if _holds(folder, name, mark)}
            for command, listed in _listing(folder / "summary.json").items()
        }
        return cls(folder, files)

    def after(self, command: str, contents: Mapping[str, bytes]) -> Listing:
        """The listing once `command` has written `contents`."""
        others = {
            other: {name: mark for name, mark in listed.items() if name not in contents}
            for other, listed in self.files.items()
            if other != command
        }
        ours = {name: sha256(data).hexdigest() for name, data in contents.items()}
        return {command: ours} | {other: listed for other, listed in others.items() if listed}

    def remove_stale(self, command: str, written: Collection[str], sources: Iterable[Path]) -> None:
        """Remove what `command` wrote last time but not this time."""
        kept = [source for source in sources if source.exists()]
        for name in self.files.get(command, {}).keys() - set(written):
            path = self.folder / name
            with suppress(OSError):
                if not any(path.samefile(source) for source in kept):
                    path.unlink()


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
