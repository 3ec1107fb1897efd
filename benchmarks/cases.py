"""The problems on which solvers are compared: as a user states them, and scaled by hand.

The peers' environment imports this module too, so it must not import `ocp`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

R, K, Q = 1.994679, 539899.6, 6.155064e-5
PRICE, COST, MAX_EFFORT = 1000.0, 10000.0, 35000.0
INITIAL, TERMINAL = 150000.0, 450000.0


@dataclass(frozen=True)
class Case:
    """Maximise ∫ exp(−discount·t)·gain(x, u, price) dt, with dx/dt = rates(x, u) and 0 ≤ u ≤ 1.

    `scenario` is the same problem in its own units, whose objective is `unit` times this one.
    """

    name: str
    scenario: dict[str, Any]
    rates: Callable[[Any, Any], list[Any]]
    gain: Callable[[Any, Any, Any], Any]
    horizon: float
    initial: tuple[float, ...]
    guess: float  # for every state at every time
    arcs: tuple[tuple[str, float], ...]  # each arc's kind and rough end: only for `yapss_arcs`
    terminal: tuple[float, ...] | None = None
    discount: float = 0.0
    prices: dict[float, float] = field(default_factory=lambda: {0.0: 1.0})  # from each time on
    unit: float = 1.0
    control_unit: float = 1.0

    def price(self, times: Any) -> Any:
        steps = np.searchsorted(list(self.prices), times, side="right") - 1
        return np.array(list(self.prices.values()))[steps]

    def middles(self, intervals: int) -> np.ndarray:
        return (np.arange(intervals) + 0.5) * self.horizon / intervals


@dataclass(frozen=True)
class Answer:
    """The scaled objective and control. `switches` is None if the method does not give them."""

    objective: float
    times: Any
    control: Any
    switches: Any = None


def yellowfin(**changes: Any) -> dict[str, Any]:
    return {
        "model": {"growth": "logistic", "parameters": {"r": R, "K": K, "q": Q}},
        "price": PRICE,
        "cost": COST,
        "discount": 0.1,
        "horizon": 10,
        "effort": {"max": MAX_EFFORT},
        "initial": INITIAL,
        "terminal": TERMINAL,
        **changes,
    }


def _fishery(name: str, arcs: dict[float, str], prices: dict[float, float], **changes: Any) -> Case:
    """Stock in units of K, effort in units of the fleet, and money in units of PRICE × K."""
    scenario = yellowfin(price={"steps": prices} if len(prices) > 1 else prices[0], **changes)
    return Case(
        name,
        scenario,
        rates=lambda x, u: [R * x[0] * (1 - x[0]) - Q * MAX_EFFORT * u * x[0]],
        gain=lambda x, u, price: (price * Q * x[0] - COST / (PRICE * K)) * MAX_EFFORT * u,
        horizon=scenario["horizon"],
        initial=(INITIAL / K,),
        guess=0.5,
        arcs=tuple((kind, end) for end, kind in arcs.items()),
        terminal=(TERMINAL / K,),
        discount=scenario["discount"],
        prices={time: price / PRICE for time, price in prices.items()},
        unit=PRICE * K,
        control_unit=MAX_EFFORT,
    )


REBUILD = _fishery("rebuild", {1: "min", 9.5: "singular", 10: "min"}, {0: PRICE})
STEEP_DISCOUNT = _fishery(
    "steep-discount", {0.5: "min", 59.5: "singular", 60: "min"}, {0: PRICE}, discount=1, horizon=60
)
PRICE_RISE = _fishery(
    "price-rise",
    {1: "min", 4.5: "singular", 5: "min", 5.5: "max", 9.5: "singular", 10: "min"},
    {0: 800, 5: 1400},
)
LOTKA_VOLTERRA = Case(
    "lotka-volterra",
    {
        "model": {"states": {"x": "x - x*y - 0.4*x*w", "y": "-y + x*y - 0.2*y*w"}},
        "controls": {"w": {"min": 0, "max": 1}},
        "minimize": "(x - 1)^2 + (y - 1)^2",
        "horizon": 12,
        "initial": {"x": 0.5, "y": 0.7},
    },
    rates=lambda x, u: [x[0] * (1 - x[1] - 0.4 * u), x[1] * (x[0] - 1 - 0.2 * u)],
    gain=lambda x, u, price: -((x[0] - 1) ** 2) - (x[1] - 1) ** 2,
    horizon=12,
    initial=(0.5, 0.7),
    guess=1.0,
    arcs=(("min", 2.5), ("max", 4), ("singular", 12)),
    unit=-1.0,
)
CASES = {case.name: case for case in (REBUILD, STEEP_DISCOUNT, PRICE_RISE, LOTKA_VOLTERRA)}
