"""The optimal steady state of any system: searched for from `initial`, and checked.

The equations are those of `conditions`. They are solved by `newton` from several starts, with each
set of binding limits, and each solution is judged by `local`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, islice

import numpy as np

from ocp.core.errors import Failed
from ocp.core.expression import Array
from ocp.core.outcome import Check
from ocp.fishery.steady import local
from ocp.fishery.steady.autonomy import symbols
from ocp.fishery.steady.conditions import REMNANT, Conditions
from ocp.fishery.steady.newton import ROUNDING, Binding, Point, active_set

MOST_BINDINGS = 40  # sets of binding limits that a search starts from; `active_set` reaches others
SHARES = (1, 0.5, 2, 0.1, 10)  # of `initial`
NEGLIGIBLE = 100 * REMNANT  # a stock that lives only on the remnant of another is extinct too
NOT_FOUND = (
    "No steady state that meets the first-order conditions was found from `initial`. Start nearer "
    "to one, and see that every state can come to rest and that the payoff depends on where."
)
NOT_A_MAXIMUM = (
    "The steady state that was found meets the first-order conditions but is no optimum: moving "
    "away from it, or cycling about it as in pulse fishing, does better. Start from another "
    "`initial`, or use `ocp solve` with a long horizon."
)


@dataclass(frozen=True)
class Rest:
    """A solution of the first-order conditions, and what kind of point it is."""

    point: Point

    @cached_property
    @np.errstate(all="ignore")
    def checks(self) -> tuple[Check, ...]:
        point = self.point
        return (
            Check("first-order conditions", point.error, 1e-10),
            Check(
                "limits and their multipliers",
                float(point.violations.max(initial=0)) + 0.0,
                ROUNDING,
            ),
            Check("second-order condition", local.curvature(point), 1e-7),
            Check("best controls", local.hamiltonian_gap(point), 1e-7),
        )

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @cached_property
    def eigenvalues(self) -> local.Spectrum:
        return local.eigenvalues(self.point)

    @property
    def stability(self) -> str:
        return local.stability(self.eigenvalues, self.point.numbers[-1])

    @property
    def oscillates(self) -> bool:
        return local.oscillates(self.eigenvalues)

    @property
    def attracts(self) -> bool:
        return self.stability in ("saddle", "stable")

    @cached_property
    def extinct(self) -> list[str]:
        conditions = self.point.conditions
        gone = conditions.stocks & (self.point.z[conditions.x] < NEGLIGIBLE * conditions.start)
        return [conditions.scenario.states[i].name for i in np.flatnonzero(gone)]

    @property
    def binding(self) -> list[str]:
        limits = (self.point.conditions.limits[i] for i in sorted(self.point.binding))
        return [limit.text for limit in limits if limit.stock is None]

    @cached_property
    def _tidy(self) -> Array:
        """z without the traces of rounding, or of the remnant of an extinct stock."""
        point, conditions = self.point, self.point.conditions
        z = np.where(np.abs(point.z) < 1e-14 * point.sizes, 0.0, point.z)
        if self.extinct:
            revived = z.copy()
            revived[conditions.x] = np.maximum(z[conditions.x], conditions.start)
            z[np.abs(z) < NEGLIGIBLE * point.moved(revived).sizes] = 0.0
        z[conditions.u] = np.clip(z[conditions.u], *conditions.bounds(point.numbers))
        return z

    @cached_property
    def values(self) -> dict[str, float]:
        """The states and controls, by name."""
        scenario = self.point.conditions.scenario
        return dict(zip(symbols(scenario), self._tidy.tolist(), strict=False))

    @property
    def shadow_prices(self) -> dict[str, float]:
        conditions = self.point.conditions
        prices = self._sign * self._tidy[conditions.costates] + 0.0
        return {s.name: float(p) for s, p in zip(conditions.scenario.states, prices, strict=True)}

    @property
    def payoff(self) -> float:
        """The running objective, as the user stated it. Where that is 0/0, the remnant's."""
        point = self.point
        tidy, exact = point.conditions.parts(np.c_[self._tidy, point.z], point.numbers)[0]
        return self._sign * float(tidy if np.isfinite(tidy) else exact) + 0.0

    @property
    def _sign(self) -> int:
        return 1 if self.point.conditions.scenario.sense == "maximize" else -1


@np.errstate(all="ignore")
def search(conditions: Conditions, numbers: Array) -> Rest:
    """The first checked saddle at which every stock lives, or else the best that was met."""
    met = []
    for point in _solutions(conditions, numbers):
        met.append(rest := Rest(point))
        if rest.passed and rest.attracts and not rest.extinct:
            return rest
    if not met:
        raise Failed(NOT_FOUND)
    best = min(met, key=lambda rest: (not rest.passed, not rest.attracts, len(rest.extinct)))
    if not best.passed:
        raise Failed(NOT_A_MAXIMUM if best.checks[0].passed else NOT_FOUND, best)
    return best


def _solutions(conditions: Conditions, numbers: Array) -> Iterator[Point]:
    limits = range(len(conditions.limits))
    sets = chain.from_iterable(combinations(limits, size) for size in range(len(limits) + 1))
    bindings = [frozenset(chosen) for chosen in islice(sets, MOST_BINDINGS)]
    for states in _starts(conditions, numbers):
        for binding in bindings:
            guess = _guess(conditions, numbers, binding, states)
            if guess is not None and (solution := active_set(guess)) is not None:
                yield solution


def _starts(conditions: Conditions, numbers: Array) -> Iterator[Array]:
    """A state with no `initial` may be of the size of any parameter, such as K."""
    yield from (share * conditions.start for share in SHARES)
    unknown = np.array([state.initial is None for state in conditions.scenario.states])
    if unknown.any():
        for size in np.unique(np.abs(numbers[:-1]))[::-1][:6]:
            yield np.where(unknown, 0.6 * size, conditions.start)


def _guess(conditions: Conditions, numbers: Array, binding: Binding, states: Array) -> Point | None:
    """Controls that come closest to holding these states, and prices that best explain them."""
    z = np.zeros(conditions.size)
    z[conditions.x] = states
    for stock in (conditions.limits[i].stock for i in binding):
        if stock is not None:
            z[stock] = conditions.remnants[stock]
    lower, upper = conditions.bounds(numbers)
    # Off the bounds, where sqrt(u) or log(u) would have no slope.
    inset = 1e-6 * np.minimum(upper - lower, np.abs(z[conditions.x]).min() or 1.0)
    lower, upper = lower + inset, upper - inset
    z[conditions.u] = np.clip(0, lower, upper)
    point = Point(conditions, numbers, binding, z)
    x, u, kept = point.kept[conditions.x], point.kept[conditions.u], point.kept
    try:
        z = _fitted(point, x, u)
        z[conditions.u] = np.clip(z[conditions.u], lower, upper)
        rows = [*u, *kept[conditions.costates]]
        return point.moved(_fitted(point.moved(z), rows, kept[conditions.costates.start :]))
    except np.linalg.LinAlgError:
        return None


def _fitted(point: Point, rows: list[int], unknowns: list[int]) -> Array:
    """z after one least-squares step on some equations, in some unknowns."""
    (residual, jacobian), sizes, z = point.whole, point.sizes[unknowns], point.z.copy()
    slopes = jacobian[rows][:, unknowns] * sizes / point.scales[rows][:, None]
    errors = residual[rows] / point.scales[rows]
    if not (np.isfinite(slopes).all() and np.isfinite(errors).all()):
        raise np.linalg.LinAlgError("the system has no value here")
    z[unknowns] -= np.linalg.lstsq(slopes, errors, rcond=None)[0] * sizes
    return z
