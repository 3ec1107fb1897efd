"""Numbers and users' text as they are written in sentences."""

import math
import re

CONTROL_CHARACTERS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
POWERS = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


def printable(text: str) -> str:
    """`text` without what would drive a terminal or break an SVG file."""
    return CONTROL_CHARACTERS.sub(" ", text)


def number(value: float, digits: int = 3) -> str:
    """At least `digits` figures, with every whole digit kept: 11,756, 0.761, 6.16e-05."""
    if not 1e-3 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def large(value: float, digits: int = 3) -> str:
    """A number rounded to what a reader can use: 708 million, 1.27 billion, 31,400."""
    if not 1 <= abs(value) < 1e15:
        return number(value, digits)
    value = float(f"{value:.{digits}g}")
    size, word = next(((s, w) for s, w in POWERS if abs(value) >= s), (1, ""))
    return f"{number(value / size, digits)}{word}"


def moment(time: float, digits: int = 3) -> str:
    """A time, with no thousands separator and with its fraction: 0.761, 1990.76."""
    if not 10 <= abs(time) < 1e15:
        return number(time, digits)
    return f"{time:.{digits - 1}f}".rstrip("0").rstrip(".")


def worded(name: str, lower: float, upper: float) -> str:
    """A range as conditions: x >= 1 and x <= 2. It is empty if both ends are infinite."""
    if lower == upper:
        return f"{name} = {number(lower, 6)}"
    sides = [(">=", lower), ("<=", upper)]
    return " and ".join(f"{name} {sign} {number(v, 6)}" for sign, v in sides if math.isfinite(v))
