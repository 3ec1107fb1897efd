"""A fishery's record: catch, effort and indices over consecutive periods."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ocp.core.errors import InputError, Place
from ocp.core.expression import Array
from ocp.files.tables.periods import label

ROUNDING = 0.02  # an index this near to catch ÷ effort is that ratio, rounded


@dataclass(frozen=True, eq=False)
class History:
    """Catch and effort are totals for their period. A missing observation is nan."""

    first: int  # the first period's start, in months
    months: int
    catch: Array
    effort: Array | None
    indices: Mapping[str, Array]
    files: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    ignored: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.catch)

    @property
    def period(self) -> float:
        """A period's length in years."""
        return self.months / 12

    @property
    def edges(self) -> Array:
        """The start of each period and the end of the last, in years."""
        return np.asarray((self.first + self.months * np.arange(len(self) + 1)) / 12)

    @property
    def times(self) -> Array:
        return self.edges[:-1]

    @property
    def labels(self) -> list[str]:
        return [label(self.first + self.months * i, self.months) for i in range(len(self))]

    @property
    def cpue(self) -> Array:
        """Catch ÷ effort, where both are positive."""
        if self.effort is None:
            return np.full(len(self), math.nan)
        fished = (self.catch > 0) & (self.effort > 0)
        return np.where(fished, self.catch, math.nan) / np.where(fished, self.effort, 1.0)

    @property
    def abundance(self) -> Mapping[str, Array]:
        """The indices or, with none, catch ÷ effort."""
        return self.indices or {"cpue": self.cpue}

    def is_cpue(self, index: Array) -> bool:
        """Whether `index` is catch ÷ effort in the table's own units."""
        ratios = (index / self.cpue)[np.isfinite(index * self.cpue)]
        return ratios.size > 0 and bool(np.all(np.abs(ratios - 1) <= ROUNDING))

    def only_index(self, purpose: str) -> Array:
        if len(self.abundance) > 1:
            cause = f"{purpose} takes one index, but there are {', '.join(self.abundance)}."
            raise self.error(cause, "Choose one with --index.")
        return next(iter(self.abundance.values()))

    def fishing(self, purpose: str) -> tuple[Array, Array]:
        """CPUE and effort: from the effort column, or else from the one index."""
        if self.effort is not None:
            return self.cpue, self.effort
        index = self.only_index(purpose)
        return index, np.where(self.catch > 0, self.catch / index, 0.0)

    def head(self, periods: int) -> "History":
        """The first periods alone, without the indices that they leave too short to use."""
        indices = {name: index[:periods] for name, index in self.indices.items()}
        usable = {name: index for name, index in indices.items() if np.isfinite(index).sum() > 1}
        effort = None if self.effort is None else self.effort[:periods]
        return replace(self, catch=self.catch[:periods], effort=effort, indices=usable or indices)

    def error(self, cause: str, fix: str) -> InputError:
        return InputError(cause, fix, Place(", ".join(self.files) or None))
