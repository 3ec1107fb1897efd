"""The points of a sweep, and the order in which they are visited."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, product
from numbers import Real

import numpy as np

from ocp.core.errors import InputError, Place
from ocp.core.expression import Array
from ocp.core.roots import Index
from ocp.files.numbers import parse_values

MOST_KEYS = 8
MOST_POINTS = 1_000_000
SAMPLES = 12  # values of each key that are validated before any work starts
Values = str | float | Iterable[float]


@dataclass(frozen=True)
class Grid:
    """Rows are in the order of the keys, the last changing fastest."""

    axes: Mapping[str, Array]

    @classmethod
    def of(cls, vary: Mapping[str, Values]) -> "Grid":
        place = Place(key="--vary")
        if not isinstance(vary, Mapping) or not 1 <= len(vary) <= MOST_KEYS:
            cause = f"A sweep varies from 1 to {MOST_KEYS} keys."
            raise InputError(cause, "Give each key its values, as in price=800:1000:50.", place)
        if len({str(key).rpartition("parameters.")[2] for key in vary}) < len(vary):
            raise InputError("Two keys name the same parameter.", "Keep one of them.", place)
        grid = cls({str(k): numbers(v, Place(key=f"--vary {k}")) for k, v in vary.items()})
        if grid.size > MOST_POINTS:
            cause = f"The grid has {grid.size:,} points, and the most is {MOST_POINTS:,}."
            raise InputError(cause, "Use longer steps or fewer keys.", place)
        return grid

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def rows(self, visits: Index) -> Index:
        """The rows at these turns. The way winds along the longest axis, a neighbour at a time."""
        order = np.argsort(self.shape, kind="stable")
        lengths = np.array(self.shape)[order]
        digits = {}
        for k, digit in enumerate(np.unravel_index(visits, lengths.tolist())):
            backward = visits // lengths[k:].prod() % 2 == 1
            digits[order[k]] = np.where(backward, lengths[k] - 1 - digit, digit)
        return np.asarray(np.ravel_multi_index([digits[k] for k in sorted(digits)], self.shape))

    def values(self, rows: Index) -> dict[str, Array]:
        digits = np.unravel_index(rows, self.shape)
        return {key: axis[at] for (key, axis), at in zip(self.axes.items(), digits, strict=True)}

    def probes(self) -> list[dict[str, float]]:
        """The corners and some points on each axis: where a bad value or pair of values shows."""
        first = {key: float(axis[0]) for key, axis in self.axes.items()}
        along = [
            {**first, key: float(value)}
            for key, axis in self.axes.items()
            for value in axis[:: math.ceil(len(axis) / SAMPLES)]
        ]
        ends = (sorted({float(axis.min()), float(axis.max())}) for axis in self.axes.values())
        return along + [dict(zip(self.axes, corner, strict=True)) for corner in product(*ends)]


def numbers(given: Values, place: Place) -> Array:
    """Values as typed on the command line, or as Python holds them."""
    if isinstance(given, str):
        return np.array(parse_values(given, place))
    several = isinstance(given, Iterable) and getattr(given, "ndim", 1) > 0
    values = list(islice(given, MOST_POINTS + 1)) if several else [given]  # type: ignore[arg-type]
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
            raise InputError(f"{value!r:.40} is not a number.", "Give a list of numbers.", place)
    if not values:
        raise InputError("There are no values.", "Give at least one.", place)
    return np.array(values, float)
