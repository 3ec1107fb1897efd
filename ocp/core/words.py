"""Numbers and users' text as they are written in sentences."""

import math
import re

CONTROL_CHARACTERS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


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
