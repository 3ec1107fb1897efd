"""The true optima of the cases, from the maximum principle, SciPy's quadrature and root finding.

Nothing here uses `ocp`, not even its analytic path. Units are those of the scaled cases.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq, root

from benchmarks.cases import COST, LOTKA_VOLTERRA, MAX_EFFORT, PRICE, Case, K, Q, R

FISHING = Q * MAX_EFFORT  # the death rate at full effort
BREAK_EVEN = COST / (PRICE * Q * K)  # the stock at which a price of 1 just pays


@dataclass(frozen=True)
class Arc:
    kind: str
    start: float
    end: float
    control: Callable[[float], float]


@dataclass(frozen=True)
class Reference:
    objective: float
    arcs: list[Arc]


def reference(case: Case) -> Reference:
    return _predator_and_prey(case) if case is LOTKA_VOLTERRA else _fishery(case)


def _fishery(case: Case) -> Reference:
    """The fastest way to the golden rule's stock, and from it to the terminal stock."""
    (initial,), (terminal,) = case.initial, case.terminal
    prices = list(case.prices.items())
    first, last = (_golden_stock(case, price) for _, price in (prices[0], prices[-1]))
    legs = [("min", 0.0, initial, 0.0), ("singular", _travel(initial, first, 0), first, None)]
    if len(prices) > 1:
        jump, peak = prices[1][0], _stock_at_price_rise(case, first, last)
        legs += [("min", jump - _travel(first, peak, 0), first, 0.0), ("max", jump, peak, 1.0)]
        legs += [("singular", jump + _travel(peak, last, 1), last, None)]
    legs += [("min", case.horizon - _travel(last, terminal, 0), last, 0.0)]
    ends = [start for _, start, *_ in legs[1:]] + [case.horizon]

    objective, arcs = 0.0, []
    for (kind, start, stock, effort), end in zip(legs, ends, strict=True):
        effort = R * (1 - stock) / FISHING if effort is None else effort
        objective += _profit(case, start, end, stock, effort)
        arcs.append(Arc(kind, start, end, lambda _, effort=effort: effort))
    return Reference(objective, arcs)


def _golden_stock(case: Case, price: float) -> float:
    z, impatience = BREAK_EVEN / price, case.discount / R
    a = 1 + z - impatience
    return (a + math.sqrt(a**2 + 8 * z * impatience)) / 4


def _flow(stock: float, effort: float, duration: float) -> float:
    net = R - FISHING * effort
    return net / (R + (net / stock - R) * math.exp(-net * duration))


def _travel(source: float, target: float, effort: float) -> float:
    """The time that constant effort takes from one stock to another."""
    net = R - FISHING * effort
    return math.log((net / source - R) / (net / target - R)) / net


def _integral(function: Callable[[float], float], start: float, end: float) -> float:
    return quad(function, start, end, epsabs=1e-15, epsrel=1e-13)[0]


def _profit(case: Case, start: float, end: float, stock: float, effort: float) -> float:
    def discounted(t: float) -> float:
        gain = case.gain([_flow(stock, effort, t - start)], effort, case.price(start))
        return math.exp(-case.discount * t) * gain

    return _integral(discounted, start, end)


def _stock_at_price_rise(case: Case, before: float, after: float) -> float:
    """The stock at which one more fish, held over the rise, gains what the detour then costs.

    With effort eliminated and the objective integrated by parts, stock x earns the rent
    (p − b/x)·F(x) − δ·(p·x − b·ln x), where b is BREAK_EVEN, and the rise adds Δp·x.
    """
    old, new = case.prices.values()

    def detour(peak: float, golden: float, effort: float, price: float) -> float:
        def marginal_rent(t: float) -> float:
            x = _flow(peak, effort, t)
            rent = price * R * (1 - 2 * x) + BREAK_EVEN * R
            rent -= case.discount * (price - BREAK_EVEN / x)
            response = case.rates([x], effort)[0] / case.rates([peak], effort)[0]
            return math.exp(-case.discount * t) * rent * response

        return _integral(marginal_rent, *sorted((0, _travel(peak, golden, effort))))

    def gain(peak: float) -> float:
        return new - old + detour(peak, before, 0, old) + detour(peak, after, 1, new)

    return brentq(gain, before, 0.99, xtol=1e-15)


def _predator_and_prey(case: Case) -> Reference:
    """Shoot on the two switch times of: no fishing, full effort, singular to the end.

    With m = x·λx and n = y·λy the switching function is a multiple of 2m + n. It must vanish at
    the first switch, and m at the end.
    """

    def shoot(switches: Any) -> tuple[Any, Any]:
        first, second = switches
        closed = _follow(case, lambda _: 0.0, 0, first, [*case.initial, 0, 0, 0])
        full = _follow(case, lambda _: 1.0, first, second, closed(first))
        x, y, _, _, value = full(second)
        m = _singular_costate(x, y)
        junction = [x, y, m, -2 * m, value]
        _, _, m, n, _ = _follow(case, lambda _: 1.0, second, first, junction)(first)
        singular = _follow(case, _singular_control, second, case.horizon, junction)
        return [2 * m + n, _singular_costate(*singular(case.horizon)[:2])], singular

    found = root(lambda switches: shoot(switches)[0], [2.4367, 3.942], tol=1e-13)
    misses, singular = shoot(found.x)
    if np.abs(misses).max() > 1e-9:
        raise RuntimeError(f"The shooting for the reference missed by {misses}.")
    controls = (lambda _: 0.0, lambda _: 1.0, lambda t: _singular_control(singular(t)))
    spans = pairwise([0.0, *found.x, case.horizon])
    parts = zip(("min", "max", "singular"), spans, controls, strict=True)
    return Reference(singular(case.horizon)[4], [Arc(k, *span, u) for k, span, u in parts])


def _follow(case: Case, control: Callable[[Any], float], start: float, end: float, z: Any) -> Any:
    """The states, the costates m and n, and the objective so far, as a function of time."""

    def rates(_: float, z: Any) -> list[float]:
        x, y, m, n, _ = z
        costates = [-x * (2 * (x - 1) + n), -y * (2 * (y - 1) - m)]
        return [*case.rates(z, control(z)), *costates, case.gain(z, None, None)]

    tolerances = {"rtol": 3e-14, "atol": 1e-15}
    return solve_ivp(rates, (start, end), z, "DOP853", dense_output=True, **tolerances).sol


def _singular_costate(x: float, y: float) -> float:
    """The m at which the switching function and its rate both vanish."""
    return (4 * x * (x - 1) + 2 * y * (y - 1)) / (4 * x + y)


def _singular_control(z: Any) -> float:
    """The control under which that m obeys the costate equation."""
    x, y = z[:2]
    m = _singular_costate(x, y)
    by_x, by_y = x * (8 * x - 4 - 4 * m) / (4 * x + y), y * (4 * y - 2 - m) / (4 * x + y)
    return (by_x * (1 - y) + by_y * (x - 1) + 2 * x * (x - 1 - m)) / (0.4 * by_x + 0.2 * by_y)
