"""Numbers as people type them, alone and in lists or ranges."""

import math
import re
from fractions import Fraction

from ocp.core.errors import InputError, Place

MAX_VALUES = 100_000

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
UNSIGNED = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{UNSIGNED}")
_INFINITY = re.compile(r"[-+]?(?:\.?inf|infinity|∞)", re.IGNORECASE)
_LIST_OR_RANGE = "Write a list, such as 800,900,1000, or start:stop:step, such as 0:1:0.1."


def parse_number(text: str) -> float | None:
    """The value of `6e-5`, `35_000` or `inf`; None for anything else, `1e999` included."""
    text = text.strip().replace("−", "-")
    if _INFINITY.fullmatch(text):
        return -math.inf if text.startswith("-") else math.inf
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def ambiguous_comma(found: str, place: Place) -> InputError:
    return InputError(
        f"The comma in '{found}' is ambiguous: it may mark thousands, decimals or a new item.",
        "Write numbers as 35000, 35_000 or 0.5, and put a space after a comma between items.",
        place,
    )


def parse_values(text: str, place: Place) -> list[float]:
    """`800,900,1000` or `start:stop:step`, ends included. A list may hold ranges."""
    if grouped := re.search(r"[0-9]+,0[0-9]+", text):
        raise ambiguous_comma(grouped[0], place)
    values: list[float] = []
    for item in text.split(","):
        values += _range(item, place) if ":" in item else [_value(item, place)]
        _check_count(len(values), place)
    return values


def _value(text: str, place: Place) -> float:
    value = parse_number(text)
    if value is None:
        raise InputError(f"'{text.strip()}' is not a number.", _LIST_OR_RANGE, place)
    return value


def _range(text: str, place: Place) -> list[float]:
    """Counted in exact fractions, so that 0:1:0.1 holds 0.3 and not 0.30000000000000004."""
    parts = [_value(part, place) for part in text.split(":")]
    if len(parts) != 3 or not all(map(math.isfinite, parts)):
        raise InputError(f"The range '{text}' needs three finite numbers.", _LIST_OR_RANGE, place)
    start, stop, step = (Fraction(repr(part)) for part in parts)
    if step == 0 or (stop - start) / step < 0:
        cause = f"Steps of {parts[2]:g} never lead from {parts[0]:g} to {parts[1]:g}."
        raise InputError(cause, _LIST_OR_RANGE, place)
    # A last step that falls short of the end by rounding alone, as in 0:1:0.3333333333, is the end.
    steps = math.ceil((stop - start) / step * (1 - Fraction(1, 10**9)))
    _check_count(steps + 1, place)
    return [float(start + i * step) for i in range(steps)] + [float(stop)]


def _check_count(count: int, place: Place) -> None:
    if count > MAX_VALUES:
        raise InputError(f"There are more than {MAX_VALUES:,} values.", "Use a longer step.", place)
