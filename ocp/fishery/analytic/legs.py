"""The pieces of a path: effort on a bound, or the stock on its singular level.

A leg keeps its own clock, `since` its start, so that one of a few seconds at the end of a century
loses no digits.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ocp.core.expression import Array
from ocp.core.outcome import Kind
from ocp.fishery.analytic.flow import flow
from ocp.fishery.analytic.model import Model
from ocp.fishery.analytic.quadrature import Equation, Panels, integrate
from ocp.fishery.analytic.track import Track


@dataclass(frozen=True)
class Leg(ABC):
    model: Model
    kind: Kind
    start: float  # since the horizon's start
    duration: float

    @abstractmethod
    def stock(self, since: Any) -> Any: ...

    @abstractmethod
    def effort(self, x: Any, since: Any) -> Any: ...

    def lasting(self, duration: float) -> Self:
        return replace(self, duration=duration)

    @cached_property
    def final(self) -> float:
        return float(self.stock(self.duration))

    @cached_property
    def pace(self) -> float:
        return self.model.pace(self.kind, float(self.stock(0.0)), self.start)

    def margin(self, since: Any) -> Any:
        return self.model.margin(self.stock(since), self.start + since)

    @cached_property
    def value(self) -> Panels:
        """For the profit still to come, in current value."""
        return self._panels(self._profit, np.empty(0))

    def shadow_price(self, since: Any = ()) -> Panels:
        """For the shadow price, with an edge at each time `since`."""
        return self._panels(self.adjoint, since)

    def _panels(self, equation: Equation, since: Any) -> Panels:
        early = self.pace * 2.0 ** np.arange(8)  # where a stock on its way to rest needs panels
        inner = np.concatenate([since, early, self.model.breaks - self.start])
        inner = np.clip(inner, 0, self.duration)
        return integrate(equation, np.union1d(inner, [0.0, self.duration]))

    def _profit(self, since: Array) -> tuple[Any, Any, Any]:
        model, x, s = self.model, self.stock(since), self.start + since
        effort = self.effort(x, since)
        return model.discount(x, s), effort * model.revenue(x, s), effort * model.cost(x, s)

    def adjoint(self, since: Array) -> tuple[Any, Any, Any]:
        """The terms of the shadow price's equation."""
        model, x, s = self.model, self.stock(since), self.start + since
        effort = self.effort(x, since)
        rate = model.discount(x, s) - model.growth_x(x, s) + effort * model.catch_x(x, s)
        return rate, effort * model.revenue_x(x, s), effort * model.cost_x(x, s)


@dataclass(frozen=True)
class Bang(Leg):
    first: float  # the stock at the start

    def stock(self, since: Any) -> Any:
        return flow(self.model, self.kind, self.first, self.start, since)

    def effort(self, x: Any, since: Any) -> Any:
        return self.model.effort[self.kind](x, self.start + since)


@dataclass(frozen=True)
class Singular(Leg):
    track: Track

    def stock(self, since: Any) -> Any:
        return self.track.stock(self.start + since)

    def effort(self, x: Any, since: Any) -> Any:
        model, s = self.model, self.start + since
        return (model.growth(x, s) - self.track.drift(x, s)) / model.catch(x, s)
