"""The plain numbers of a scenario, each with the range over which its slider moves it.

A slider counts whole steps from its low end. The browser's slider rounds to seven decimals, which
would spoil a number as small as a catchability.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ocp.core.errors import InputError, Place, suggestion
from ocp.core.scenario import Scenario
from ocp.files.scenarios.document import is_table
from ocp.files.yaml import KeyPath

Ends = str | Sequence[float]  # "500:3000", or (500, 3000)
Setting = tuple[float, ...]  # a position for each dial

FEWEST_STEPS = 100
USUAL_DISCOUNT = 0.1
# Labels, records, and what only the risk and rebuilding parts of a study read.
UNUSED = {"format", "name", "source", "units", "fit", "uncertainty", "rebuild"}


@dataclass(frozen=True)
class Dial:
    path: KeyPath
    label: str
    written: float
    low: float
    high: float

    @property
    def group(self) -> str:
        return {"model": "Model", "policies": "Policies"}.get(self.path[0], "Scenario")

    @property
    def step(self) -> float:
        """The roundest that gives enough of them."""
        leading, power = f"{(self.high - self.low) / FEWEST_STEPS:.6e}".split("e")
        return float(f"{max(digit for digit in (1, 2, 5) if digit <= float(leading))}e{power}")

    @property
    def steps(self) -> int:
        return math.ceil(round((self.high - self.low) / self.step, 6))

    @property
    def home(self) -> float:
        """The position of the written value, which may lie between two steps."""
        return round((self.written - self.low) / self.step, 9)

    def admits(self, position: object) -> bool:
        is_number = isinstance(position, int | float) and not isinstance(position, bool)
        return is_number and 0 <= position <= self.steps  # type: ignore[operator]

    def value(self, position: float) -> float:
        if position == self.home:
            return self.written
        decimals = 3 - math.floor(math.log10(self.step))  # so that 3 × 0.1 is 0.3
        return min(round(self.low + position * self.step, decimals), self.high)


def dials_of(scenario: Scenario, ranges: Mapping[str, Ends]) -> list[Dial]:
    numbers = {path: value for path, value in _numbers(scenario.input, ()) if _acts(scenario, path)}
    dials = {}
    for path, value in numbers.items():
        label = _label(path, scenario.input)
        dials[label] = Dial(path, label, value, *_usual_ends(scenario, path, numbers))
    for label, ends in ranges.items():
        if label not in dials:
            cause = f"There is no slider named '{label}'."
            raise InputError(cause, suggestion(str(label), dials), Place(key="--range"))
        dials[label] = _between(dials[label], ends)
    return list(dials.values())


def written_at(scenario: Scenario, dials: Sequence[Dial], setting: Setting) -> dict[str, Any]:
    """The scenario's keys, with the sliders' numbers in them. It names no file."""
    data = dict(scenario.input)
    for dial, position in zip(dials, setting, strict=True):
        if position != dial.home:
            data = _put(data, dial.path, dial.value(position))
    return data


def _put(data: Any, path: KeyPath, value: float) -> Any:
    if not path:
        return value
    copy, key = data.copy(), int(path[0]) if isinstance(data, list) else path[0]
    copy[key] = _put(data[key], path[1:], value)
    return copy


def _numbers(data: Any, path: KeyPath) -> Iterator[tuple[KeyPath, float]]:
    if isinstance(data, int | float) and not isinstance(data, bool):
        yield path, data
    elif isinstance(data, list | Mapping) and not is_table(data, path):
        for key, item in enumerate(data) if isinstance(data, list) else data.items():
            if not (path in ((), ("model",)) and key in UNUSED):
                yield from _numbers(item, (*path, str(key)))


def _acts(scenario: Scenario, path: KeyPath) -> bool:
    """A parameter does nothing if it is chosen with the path, or the scenario replaces it."""
    hidden = {choice.name for choice in scenario.choices}
    if path[:2] == ("model", "parameters"):
        return path[2] not in {*hidden, *(scenario.input.get("parameters") or ())}
    return path[0] != "parameters" or path[1] not in hidden


def _label(path: KeyPath, data: Mapping[str, Any]) -> str:
    """The key as `--set` takes it."""
    if path[:-1] in (("parameters",), ("model", "parameters")):
        return f"parameters.{path[-1]}" if path[-1] in data else path[-1]
    return ".".join(path)


def _usual_ends(
    scenario: Scenario, path: KeyPath, numbers: Mapping[KeyPath, float]
) -> tuple[float, float]:
    value, horizon = numbers[path], scenario.horizon
    if path[0] == "horizon" and horizon and horizon.start:  # dates, for which zero means nothing
        span = math.ceil(min(horizon.latest - horizon.start, max(abs(value - horizon.start), 10)))
        return math.floor(value) - span, math.ceil(value) + span
    if abs(value) > 1e-300:
        return min(0.0, 2 * value), max(0.0, 2 * value)
    if path == ("discount",):
        return 0.0, 2 * USUAL_DISCOUNT
    most = numbers.get((*path[:-1], "max"), 0.0)
    return 0.0, most if most > 1e-300 else 1.0


def _between(dial: Dial, ends: Ends) -> Dial:
    place = Place(key=f"--range {dial.label}")
    try:
        low, high = map(float, ends.split(":") if isinstance(ends, str) else ends)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{ends!r} is not two numbers.", "Write LOW:HIGH.", place) from None
    if not max(1e-9 * abs(low), 1e-300) < high - low < math.inf:
        raise InputError("The range is empty or endless.", "Give the lower number first.", place)
    if not low <= dial.written <= high:
        cause = f"The range leaves out the scenario's value, {dial.written:.12g}."
        raise InputError(cause, f"Widen it, or add --set {dial.label}={low:.12g}.", place)
    return replace(dial, low=low, high=high)
