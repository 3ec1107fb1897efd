"""Following a steady state as the parameters p move, by natural-parameter continuation.

The solution of r(z, p) = 0 starts Newton's method for r(z, p + Δp) = 0. The step Δp doubles after a
success and halves after a failure (Allgower and Georg 1990, Numerical Continuation Methods).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ocp.core.errors import Failed
from ocp.core.expression import Array
from ocp.core.words import number
from ocp.fishery.steady.conditions import Conditions
from ocp.fishery.steady.newton import Point, active_set
from ocp.fishery.steady.system import Rest, search

SHORTEST_STEP = 1e-7  # as a share of the way between two points
LONGEST_MOVE = 0.4  # of a state in one step, relative to its size: more may be another branch
MOST_STEPS = 400
Values = Mapping[str, float]


@dataclass(frozen=True)
class Loss:
    """Which parameter was moving when a branch ended, its value there, and why."""

    name: str
    value: float
    cause: str


class Branch:
    """Each point is reached from the one before. Where the branch is lost, a search starts anew."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.last: tuple[Values, Rest] | None = None
        self.loss: Loss | None = None  # on the way to the latest point

    @np.errstate(all="ignore")
    def to(self, values: Values) -> Rest:
        """The optimal steady state at these values of the parameters. Raises `Failed`."""
        numbers, last = self.conditions.numbers(values), self.last
        self.last = self.loss = rest = None
        if last is not None and np.isinf(last[1].point.numbers[-1]) == np.isinf(numbers[-1]):
            rest = self._followed(*last, values, numbers)
        rest = rest or self._found(numbers)
        self.last = values, rest
        return rest

    def _followed(self, before: Values, rest: Rest, values: Values, numbers: Array) -> Rest | None:
        point, share = follow(rest.point, numbers)
        reached = Rest(point)
        if share == 1 and reached.passed:
            return reached
        cause = "it is no longer an optimum" if share == 1 else _cause(rest.point, point)
        for name, value in values.items():
            if value != before[name]:
                self.loss = Loss(name, before[name] + share * (value - before[name]), cause)
        return None

    def _found(self, numbers: Array) -> Rest:
        """A search, helped where it must be by the branch that starts at the static optimum."""
        try:
            found = search(self.conditions, numbers)
        except Failed as error:
            helped, why = self._from_static(numbers)
            if helped is None:
                raise Failed(f"{error.reason} {why}".strip(), error.best) from None
            return helped
        return (self._from_static(numbers)[0] or found) if found.extinct else found

    def _from_static(self, numbers: Array) -> tuple[Rest | None, str]:
        """The optimum with no discounting, followed to these numbers; or where it was lost."""
        if not 0 < numbers[-1] < np.inf:
            return None, ""
        try:
            static = search(self.conditions, np.append(numbers[:-1], 0)).point
        except Failed:
            return None, ""
        point, share = follow(static, numbers)
        if share < 1:
            lost = f"is lost at a rate of {number(point.numbers[-1])}: {_cause(static, point)}"
            return None, f"There is one with no discounting, but it {lost}."
        rest = Rest(point)
        return (rest if rest.passed and rest.attracts else None), ""


def follow(point: Point, numbers: Array) -> tuple[Point, float]:
    """The last point of the branch on the straight way to `numbers`, and the share covered."""
    origin, done, step = point.numbers, 0.0, 1.0
    for _ in range(MOST_STEPS):
        share = min(done + step, 1.0)
        between = np.where(
            (numbers == origin) | (share == 1), numbers, origin + share * (numbers - origin)
        )
        ahead = active_set(Point(point.conditions, between, point.binding, point.z), shortest=0.25)
        if ahead is not None and _move(point, ahead) <= LONGEST_MOVE:
            point, done, step = ahead, share, 2 * (share - done)
        else:
            step = (share - done) / 2
        if done == 1 or step < SHORTEST_STEP:
            break
    return point, done


def _move(point: Point, ahead: Point) -> float:
    conditions = point.conditions
    x = conditions.x
    size = np.where(
        conditions.stocks, point.sizes[x], point.sizes[x] + np.abs(conditions.start) + 1e-3
    )
    return float(np.max(np.abs(ahead.z - point.z)[x] / size))


def _cause(first: Point, last: Point) -> str:
    conditions = first.conditions
    held = {conditions.limits[i].stock for i in last.binding}
    for i, state in enumerate(conditions.scenario.states):
        living = conditions.stocks[i] and i not in held and last.z[i] > conditions.remnants[i] / 2
        if living and last.z[i] < 1e-4 * max(first.z[i], conditions.start[i]):
            return f"{state.name} falls to zero"
        if last.sizes[i] > 1e3 * max(first.sizes[i], abs(conditions.start[i])):
            return f"{state.name} grows without limit"
    return "it turns back, or ends at a limit"
