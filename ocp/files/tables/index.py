"""A series of observations, each with a time of its own."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ocp.core.expression import Array
from ocp.files.tables.periods import label

SAME_TIME = 1e-6  # in years


@dataclass(frozen=True, eq=False)
class Index:
    """Each value belongs to the span from `start` to `end` in years, or to an instant.

    The spans ascend and do not overlap. A value that is nan was not observed.
    """

    start: Array
    end: Array
    values: Array
    cv: Array | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def seen(self) -> NDArray[np.bool_]:
        return np.isfinite(self.values)

    @property
    def middle(self) -> Array:
        return (self.start + self.end) / 2

    @property
    def weights(self) -> Array:
        """Each observation's CV ÷ the mean CV, or 1 where it has none."""
        if self.cv is None or not (known := self.seen & np.isfinite(self.cv)).any():
            return np.ones(len(self))
        return np.where(known, self.cv / self.cv[known].mean(), 1.0)

    @property
    def labels(self) -> list[str]:
        return [
            label(round(12 * start), months) if (months := round(12 * length)) else f"{start:.6g}"
            for start, length in zip(self.start, self.end - self.start, strict=True)
        ]

    def where(self, kept: NDArray[np.bool_]) -> "Index":
        cv = None if self.cv is None else self.cv[kept]
        return Index(self.start[kept], self.end[kept], self.values[kept], cv)

    def at(self, fraction: float) -> "Index":
        """The same values, each at the instant that lies this far through its span."""
        instants = self.start + fraction * (self.end - self.start)
        return replace(self, start=instants, end=instants)


def listed(labels: list[str]) -> str:
    """Times for a message. Of many, the middle ones are only counted."""
    if len(labels) > 12:
        labels = [*labels[:5], f"{len(labels) - 10} more", *labels[-5:]]
    return ", ".join(labels)
