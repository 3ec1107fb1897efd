"""The finished points of a sweep, kept on disk so that an interrupted one can go on.

The file is JSON lines: a header that identifies the job, then a line for each batch of rows. Lines
are only appended, so an interruption can spoil the last one at most. Each carries its checksum.
"""

import hashlib
import json
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

from ocp.core.errors import InputError, Place
from ocp.files.output import plain

MARK = b'{"checkpoint": 1, '
LONGEST_LINE = 2**25  # bytes: far more than any batch
CHANGES = {
    "scenario": "The scenario has changed",
    "vary": "The varied keys or their values have changed",
    "steady": "--steady has been added or removed",
    "version": "The version of fishery-ocp has changed",
}


@contextmanager
def checkpoint(
    path: Path | None, job: Mapping[str, Any], restore: Callable[[Any], None] | None
) -> Iterator[Callable[[Any], None]]:
    """A function that records a batch. With `restore`, the batches already there go to it first."""
    if path is None:
        yield lambda _: None
        return
    parts = {**job, "version": version("fishery-ocp")}
    header = {name: _digest(part) for name, part in parts.items()}
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b")
    with file:
        with _writing(path):
            kept = _resumed(file, header, restore, Place(str(path)))

        def record(batch: Any) -> None:
            nonlocal kept
            text = json.dumps(batch).encode()
            with _writing(path):
                if kept is not None:  # nothing is discarded until there is something new to keep
                    _cut(file, kept, header)
                    kept = None
                file.write(b"[%d, %b]\n" % (zlib.crc32(text), text))
                file.flush()

        yield record


def _digest(part: Any) -> str:
    return hashlib.sha256(json.dumps(plain(part), sort_keys=True).encode()).hexdigest()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"Cannot keep a checkpoint here: {error.strerror}."
        raise InputError(cause, "Choose another folder with --out.", Place(str(path))) from None


def _cut(file: IO[bytes], length: int, header: Mapping[str, str]) -> None:
    file.truncate(length)
    if not length:
        file.write(json.dumps({"checkpoint": 1, **header}).encode() + b"\n")


def _resumed(
    file: IO[bytes], header: Mapping[str, str], restore: Callable[[Any], None] | None, place: Place
) -> int | None:
    """How many bytes of the file are to be kept."""
    file.seek(0)
    first = file.readline(LONGEST_LINE)
    if not MARK.startswith(first[: len(MARK)]):
        cause = "This file is not a checkpoint, and a sweep would overwrite it."
        raise InputError(cause, "Move it, or choose another folder with --out.", place)
    if restore is None or not first.endswith(b"\n"):
        return 0
    for name, digest in header.items():
        if f'"{name}": "{digest}"'.encode() not in first:
            fix = "Undo the change, or leave out --resume to start again."
            raise InputError(f"{CHANGES[name]} since this checkpoint was written.", fix, place)
    kept = len(first)
    while (line := file.readline(LONGEST_LINE)).endswith(b"]\n"):
        checksum, _, text = line[1:-2].partition(b", ")
        if checksum != b"%d" % zlib.crc32(text):
            break
        restore(json.loads(text))
        kept += len(line)
    return kept
