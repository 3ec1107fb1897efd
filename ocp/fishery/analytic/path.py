"""An analytic path: its arcs, its objective and its values at any time.

The objective is V at the start, carried back from the salvage value through each leg (see `legs`).
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ocp.core.expression import Array
from ocp.core.outcome import Arc
from ocp.fishery.analytic.legs import Leg
from ocp.fishery.analytic.model import Model
from ocp.fishery.analytic.search import Legs, final_price

COLUMNS = ("biomass", "effort", "catch", "profit", "shadow_price")
NEGLIGIBLE = 1e-11  # a leg in which everything changes by a smaller share is only rounding


@dataclass(frozen=True)
class AnalyticPath:
    model: Model
    legs: Legs
    target: float | None  # the final stock, if a terminal condition sets it

    @classmethod
    def of(cls, model: Model, legs: Legs, target: float | None) -> "AnalyticPath":
        """The path of these legs, less the empty ones, with neighbours of one kind as one."""
        kept = [leg for leg in legs if leg.duration > NEGLIGIBLE * leg.time_scale]
        groups = [list(group) for _, group in groupby(kept, lambda leg: leg.kind)]
        joined = (group[0].lasting(sum(leg.duration for leg in group)) for group in groups)
        return cls(model, tuple(joined), target)

    @cached_property
    def arcs(self) -> tuple[Arc, ...]:
        model = self.model
        times = [model.start, *(model.start + leg.start for leg in self.legs[1:]), model.end]
        spans = zip(self.legs, pairwise(map(float, times)), strict=True)
        return tuple(Arc(leg.kind, start, end) for leg, (start, end) in spans)

    @cached_property
    def final(self) -> float:
        return self.legs[-1].final

    @cached_property
    def objective(self) -> float:
        value = float(self.model.salvage(self.final, self.model.span))
        for leg in reversed(self.legs):
            value = float(leg.value.backward(value)[0])
        return value

    def at(self, times: ArrayLike, side: Literal["left", "right"] = "right") -> dict[str, Array]:
        """Each of `COLUMNS` at times within the horizon, from that side of any switch."""
        asked = np.atleast_1d(np.asarray(times, dtype=float))
        which = np.searchsorted([arc.start for arc in self.arcs[1:]], asked, side=side)
        table = np.empty((len(COLUMNS), len(asked)))
        with np.errstate(all="ignore"):
            for index in np.unique(which):
                leg, arc, chosen = self.legs[index], self.arcs[index], which == index
                since = np.minimum(asked[chosen] - arc.start, leg.duration)
                since[asked[chosen] >= arc.end] = leg.duration
                table[:, chosen] = np.broadcast_arrays(*self._values(leg, np.maximum(since, 0)))
        return dict(zip(COLUMNS, table, strict=True))

    def shadow_price(self, leg: Leg, since: Array) -> Any:
        """λ is the margin at a switch, and is carried from there, or from a free end."""
        if leg.kind == "singular":
            return leg.margin(since)
        panels = leg.shadow_price(since)
        if leg is not self.legs[-1]:
            prices = panels.backward(float(leg.margin(leg.duration)))
        elif self.target is None:
            prices = panels.backward(final_price(leg))
        else:
            prices = panels.forward(float(leg.margin(0.0)))
        return np.interp(since, panels.edges, prices)

    def _values(self, leg: Leg, since: Array) -> tuple[Any, ...]:
        model, x, s = self.model, leg.stock(since), leg.start + since
        effort = leg.effort(x, since)
        profit = effort * (model.revenue(x, s) - model.cost(x, s))
        return x, effort, effort * model.catch(x, s), profit, self.shadow_price(leg, since)
