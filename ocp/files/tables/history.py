"""A fishery's record: catch, effort and indices over consecutive periods."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ocp.core.errors import InputError, Place
from ocp.core.expression import Array
from ocp.files.tables.index import SAME_TIME, Index, listed

ROUNDING = 0.02  # an index this near to catch ÷ effort is that ratio, rounded


@dataclass(frozen=True, eq=False)
class History:
    """Catch and effort are totals for their period. A missing observation is nan."""

    first: int  # the first period's start, in months
    months: tuple[int, ...]  # in each period
    catch: Array
    effort: Array | None
    observations: Mapping[str, Index]  # of abundance, which may lie outside the periods
    catch_cv: Array | None = None
    effort_cv: Array | None = None
    stock: str | None = None  # its name, if it was chosen among several
    files: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    ignored: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.catch)

    @property
    def period(self) -> Array:
        """Each period's length in years."""
        return np.asarray(np.array(self.months) / 12)

    @cached_property
    def edges(self) -> Array:
        """The start of each period and the end of the last, in years."""
        return np.asarray(np.cumsum([self.first, *self.months]) / 12)

    @property
    def times(self) -> Array:
        return self.edges[:-1]

    @property
    def labels(self) -> list[str]:
        return self.periodic(self.catch).labels

    @property
    def last_year(self) -> Array:
        """The share of each period that lies in the last twelve months."""
        return np.asarray(np.clip((self.edges[1:] - self.edges[-1] + 1) / self.period, 0, 1))

    @cached_property
    def indices(self) -> Mapping[str, Array]:
        """Each index with one value a period, for the methods that know no finer times."""
        for name, index in self.observations.items():
            inside = index.where(self.holding(index) >= 0)
            rows = self.holding(inside)
            misfits = inside.end > self.edges[rows + 1] + SAME_TIME
            misfits[1:] |= np.diff(rows) == 0
            if misfits.any():
                cause = (
                    f"{name} at {inside.where(misfits).labels[0]} has no catch period to itself."
                )
                fix = "Give one value a period, or fit by --method observation or state-space."
                raise self.error(cause, fix)
        return {name: self.by_period(index) for name, index in self.observations.items()}

    def holding(self, index: Index) -> NDArray[np.intp]:
        """The period in which each observation begins, or −1."""
        rows = np.searchsorted(self.edges, index.start + SAME_TIME) - 1
        return np.where(rows < len(self), rows, -1)

    def by_period(self, index: Index, values: Array | None = None) -> Array:
        """The first of the index's values, or of these in their place, in each period."""
        rows, first = np.unique(self.holding(index), return_index=True)
        placed = np.full(len(self) + 1, math.nan)  # the last takes what lies outside
        placed[rows] = (index.values if values is None else values)[first]
        return placed[:-1]

    def periodic(self, values: Array, cv: Array | None = None) -> Index:
        """A value for each period, as an `Index`."""
        return Index(self.times, self.edges[1:], values, cv)

    def is_periodic(self, index: Index) -> bool:
        """Whether every observation belongs to one whole period."""
        rows = self.holding(index)
        gaps = [index.start - self.edges[rows], index.end - self.edges[rows + 1]]
        return bool(np.all(np.abs(gaps) < SAME_TIME))

    def padded(self, index: Index) -> Index:
        """The index with a row for each period."""
        cv = None if index.cv is None else self.by_period(index, index.cv)
        return self.periodic(self.by_period(index), cv)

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

    def within(self, reach: float = -2 * SAME_TIME) -> "History":
        """Without the observations before the first catch, or over `reach` years after the last.

        By default an observation must begin in some period. Each loss is named in `notes`.
        """
        kept, notes, limit = {}, list(self.notes), self.edges[-1] + reach + SAME_TIME
        for name, index in self.observations.items():
            usable = (index.start > self.edges[0] - SAME_TIME) & (index.start < limit)
            usable &= index.end < max(limit, self.edges[-1] + SAME_TIME)
            if not usable.all():
                times = listed(index.where(~usable).labels)
                notes.append(f"{name} at {times} was left out: it lies outside the catches.")
            if usable.sum() > 1:
                kept[name] = index.where(usable)
            else:
                notes.append(
                    f"{name} was left out: it has under two observations in these periods."
                )
        if self.effort is None and not kept:
            cause = (
                "There is no effort column, and no abundance index with two observations or more"
            )
            cause += " in the time of the catches." if self.observations else "."
            cause += f" Ignored columns: {', '.join(self.ignored)}." if self.ignored else ""
            raise self.error(cause, "Add one, or name it with --effort or --index.")
        return replace(self, observations=kept, notes=tuple(notes))

    def without(self, years: int) -> "History":
        """As it stood some years earlier, less the indices that this leaves too short to use."""
        count = int(np.sum(self.edges[1:] < self.edges[-1] - years + SAME_TIME))
        cut = {}
        for name, index in self.observations.items():
            late = index.middle > self.edges[-1] - years - SAME_TIME
            ahead = index.end[-1] - years + SAME_TIME  # a survey stays as far ahead of the catches
            is_ahead = index.middle[-1] > self.edges[-1] - SAME_TIME
            cut[name] = index.where(index.end < ahead if is_ahead else ~late)
        usable = {name: index for name, index in cut.items() if len(index) > 1}
        series = {
            name: getattr(self, name) for name in ("catch", "effort", "catch_cv", "effort_cv")
        }
        heads = {name: values[:count] for name, values in series.items() if values is not None}
        return replace(self, months=self.months[:count], observations=usable or cut, **heads)

    def error(self, cause: str, fix: str) -> InputError:
        return InputError(cause, fix, Place(", ".join(self.files) or None))
