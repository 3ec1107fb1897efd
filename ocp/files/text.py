"""Users' files as text, in whichever encoding their editor chose."""

import codecs
import stat
from pathlib import Path

from ocp.core.errors import InputError, Place, suggestion

MAX_BYTES = 20_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# From Python's stand-in for an undecoded byte to that byte's letter in Windows-1252.
_WINDOWS = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


def read_text(path: str | Path, limit: int = MAX_BYTES) -> str:
    """The file's text, with `\\n` for every line end and no byte-order mark."""
    text = _decode(read_bytes(path, limit))
    if text is None or "\0" in text:
        raise InputError("This is not a text file.", "Save it as UTF-8 text.", Place(str(path)))
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: str | Path, limit: int = MAX_BYTES) -> bytes:
    path, place = Path(path), Place(str(path))
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError("This is a folder.", "Name a file in it.", place)
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError("There is no such file.", _similar_file(path), place) from None
    except (OSError, ValueError) as error:
        cause = f"The file cannot be read: {getattr(error, 'strerror', None) or error}."
        raise InputError(cause, "Check its path and its permissions.", place) from None
    if len(content) > limit:
        cause = f"The file is larger than the limit of {limit / 1e6:g} MB."
        raise InputError(cause, "Check that it is the right file, or shorten it.", place)
    return content


def _similar_file(path: Path) -> str:
    hint = suggestion(path.name, (other.name for other in path.parent.glob("*.*")))
    return hint if hint.startswith("Did") else "Check the path."


def _decode(content: bytes) -> str | None:
    try:
        return content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        return _legacy(content) if error.encoding == "utf-8" else None


def _encoding(content: bytes) -> str:
    for encoding in _MARKED:
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 4:  # Latin letters in UTF-16 with no mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _legacy(content: bytes) -> str:
    """Windows-1252, or UTF-8 into which a little of it was pasted.

    Legacy code pages agree on digits, so a wrong one spoils no number.
    """
    sound = content.decode("utf-8", "ignore")
    stray = len(content) - len(sound.encode())
    letters = len(sound) - len(sound.encode("ascii", "ignore"))
    encoding = "utf-8" if letters >= stray or content.startswith(codecs.BOM_UTF8) else "ascii"
    return content.decode(encoding, "surrogateescape").translate(_WINDOWS)
