"""The paths that the theory allows, with their switch times found by root finding.

The switching function σ = m − λ obeys dσ/ds = G + (δ − ∂ẋ/∂x)·σ. So effort can rise to its greatest
only below the singular stock, and fall to its least only above it. That leaves three shapes:

- approach the singular stock, follow it, and leave it for the terminal condition;
- switch once, on the way to it;
- where the bounds cannot hold it, switch before it, drift across, and switch back.

Any leg may be missing. Which shape is right is for `verify` to say. The first is the most rapid
approach (Spence and Starrett 1975), and the last a blocked interval (Clark and Munro 1975).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from scipy.optimize import brentq

from ocp.core.outcome import Kind
from ocp.fishery.analytic.legs import Bang, Leg, Singular
from ocp.fishery.analytic.model import Model
from ocp.fishery.analytic.scope import UNDEFINED, Unavailable

Legs = tuple[Leg, ...]

OTHER: dict[Kind, Kind] = {"min": "max", "max": "min"}
DIRECTION: dict[Kind, int] = {"min": -1, "max": 1}  # the sign of σ on that bound


@dataclass(frozen=True)
class Search:
    """For paths that end at `target`, or with None for those that end where they please."""

    model: Model
    target: float | None

    def shapes(self) -> Iterator[Callable[[], Legs]]:
        if self._meeting is not None:
            yield partial(self._follow, self._meeting)
        yield lambda: self._leave((self._approach,))
        if self._meeting is not None:
            yield partial(self._cross, self._meeting)

    @cached_property
    def _approach(self) -> Bang:
        model = self.model
        kind: Kind = "min" if model.gain(model.initial, 0.0) > 0 else "max"
        return Bang(model, kind, 0.0, model.span, model.initial)

    @cached_property
    def _meeting(self) -> float | None:
        """When the approach first reaches the singular stock."""
        model, leg = self.model, self._approach
        if model.gain(leg.first, 0.0) == 0:
            return 0.0
        soon = 1e-2 * model.time_scale(leg.kind, leg.first, 0.0)
        times = np.union1d(np.geomspace(soon, model.span, 100), np.linspace(0, model.span, 200))
        beyond = DIRECTION[leg.kind] * model.gain(leg.stock(times), times) > 0
        if not beyond.any():
            return None
        low, high = times[np.argmax(beyond) - 1 :][:2]
        return _root(lambda s: float(model.rule.exact(leg.stock(s), model.time(s))), low, high)

    def _follow(self, meeting: float) -> Legs:
        model, approach = self.model, self._approach.lasting(meeting)
        singular = Singular(model, "singular", meeting, model.span - meeting, approach.final)
        return self._leave((approach, singular))

    def _cross(self, meeting: float) -> Legs:
        """The first switch is where σ, carried back from the rest of the path, is zero."""

        def too_early(when: float) -> float:
            turn = self._turn(when)
            rest = [leg for leg in self._leave((turn,)) if leg.duration > 0] or [turn]
            return -DIRECTION[turn.kind] * self._switching(rest[0], is_last=len(rest) == 1)

        latest = self._latest_turn(meeting)
        when = _first_root(too_early, latest, latest)
        return self._approach.lasting(when), *self._leave((self._turn(when),))

    def _turn(self, when: float) -> Bang:
        """The other bound, from that time on the approach."""
        leg = self._approach
        return Bang(leg.model, OTHER[leg.kind], when, leg.duration - when, float(leg.stock(when)))

    def _latest_turn(self, meeting: float) -> float:
        """A later turn than this would overshoot the target even if it were never reversed."""
        if (target := self.target) is None:
            return meeting
        direction = DIRECTION[OTHER[self._approach.kind]]
        return _first_root(
            lambda s: direction * np.log(target / self._turn(s).final), meeting, meeting
        )

    def _leave(self, lead: Legs) -> Legs:
        """Follow `lead` for as long as a bound can then still meet the terminal condition."""
        model = self.model
        if model.endless:
            return lead
        kind: Kind = "max" if self._surplus(_cut(lead, "max", 0.0)[-1]) > 0 else "min"
        longest = sum(leg.duration for leg in lead if leg.kind != kind)

        def wanted(duration: float) -> float:
            return DIRECTION[kind] * self._surplus(_cut(lead, kind, duration)[-1])

        time_scale = model.time_scale(kind, lead[-1].final, model.span)
        return _cut(lead, kind, _first_root(wanted, time_scale, longest))

    def _surplus(self, last: Leg) -> float:
        """Positive if the path would better end with more fishing."""
        if self.target is None:
            return self._switching(last, is_last=True)
        return float(np.log(last.final / self.target))

    def _switching(self, leg: Leg, is_last: bool) -> float:
        """σ at the leg's start, if it ends in a switch or else at a free end."""
        price = final_price(leg) if is_last and self.target is None else leg.margin(leg.duration)
        return float(leg.margin(0.0) - leg.shadow_price().backward(price)[0])


def final_price(last: Leg) -> float:
    """λ at a free end. On an endless horizon it is the value that λ settles to."""
    model, x, s = last.model, last.final, last.model.span
    if not model.endless:
        return float(model.salvage_x(x, s))
    rate, gain, loss = last.adjoint(np.array(last.duration))
    return float((gain - loss) / rate)


def _cut(lead: Legs, kind: Kind, duration: float) -> Legs:
    """`lead` with its last `duration` spent on a bound."""
    last, model = lead[-1], lead[-1].model
    rest = duration
    while rest > last.duration and len(lead) > 1:
        rest, lead, last = rest - last.duration, lead[:-1], lead[-2]
    kept = last.lasting(max(last.duration - rest, 0.0))
    return *lead[:-1], kept, Bang(model, kind, model.span - duration, duration, kept.final)


def _first_root(function: Callable[[float], float], step: float, longest: float) -> float:
    """Where `function` first stops being positive, between 0 and `longest` or else at that end."""
    function, low, high = cache(function), 0.0, min(step, longest)
    if function(low) <= 0:
        return low
    while function(high) > 0:
        if high == longest:
            return longest
        low, high = high, min(2 * high, longest)
    return _root(function, low, high)


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    try:
        return float(brentq(function, low, high, xtol=1e-16 * high, rtol=1e-13, maxiter=200))
    except (ValueError, RuntimeError):  # a value is not a number
        raise Unavailable(UNDEFINED) from None
