"""What both kinds of scenario state alike: the horizon, controls and constraints."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ocp.core.errors import InputError
from ocp.core.expression import Array, Expr, Number, Table, evaluate, names, walk
from ocp.core.scenario import Constraint, Control, Horizon
from ocp.core.words import number
from ocp.files.parser import parse_comparisons
from ocp.files.scenarios.document import Document
from ocp.files.scenarios.scope import Scope, is_unlimited
from ocp.files.tokens import quoted

SAMPLES = 2001  # the times at which a value that changes is checked, besides its tables' own
MAX_REPEATED_ROWS = 100_000  # of one table, over the whole horizon
MAX_LEVELS = 100


class Conditions(Scope):
    """A scope with a horizon, over which values can be checked."""

    def __init__(self, document: Document, variables: Collection[str]) -> None:
        super().__init__(document, variables)
        self.error = document.error
        data = document.data
        self.horizon = self._horizon(data["horizon"]) if "horizon" in data else None
        self.start = self.horizon.start if self.horizon else 0.0

    def _horizon(self, given: Any) -> Horizon:
        if isinstance(given, str) and re.fullmatch(r"[0-9.]+[-–][0-9.]+", given):
            cause = f"{quoted(given)} could be a range or a subtraction."
            raise self.error("horizon", cause, "Write a range as [1990, 2005].")
        if isinstance(given, dict):
            start, ends = given.get("start", 0), [given["min"], given["max"]]
        else:
            start, *ends = given if isinstance(given, list) and given else (0, given)
            if len(ends) != 1 or ends == [[]]:
                cause = f"Found a list of {len(given)}."
                raise self.error("horizon", cause, "Give an end, or [start, end].")
        first = self.number("horizon", start)
        times = [self.limit("horizon", end, math.inf, None) for end in ends]
        if not first < times[0] <= times[-1] or times[0] < times[-1] == math.inf:
            last = " to ".join(f"{time:g}" for time in times)
            cause = f"The horizon starts at {first:g} and ends at {last}."
            fix = "Give a later end, [start, end], or a free end with start < min <= max < inf."
            raise self.error("horizon", cause, fix)
        return Horizon(first, times[0], times[-1])

    def positive(self, key: str, value: Any, or_zero: bool = False) -> float:
        found = self.number(key, value, self.start)
        if found < 0 or (found == 0 and not or_zero):
            fix = f"It must be {'zero or ' * or_zero}positive."
            raise self.error(key, f"The value is {number(found, 7)}.", fix)
        return found

    def lowest(self, expr: Expr, **values: float) -> tuple[float, str]:
        """The least value over the horizon, nan if it is undefined, and when that is, in words."""
        if "t" not in names(expr):
            return float(evaluate(expr, self.constants | values)), ""
        times = self._times(expr)
        if not times.size:
            return math.inf, ""
        found = evaluate(expr, {**self.constants, **values, "t": times})
        found = np.where(np.isfinite(found), found, np.nan)
        at = np.argmin(found)
        return float(found[at]), f" at t = {times[at]:g}"

    def _times(self, expr: Expr) -> Array:
        tables = {id(node): node for node in walk(expr) if isinstance(node, Table)}
        end = self.horizon.latest if self.horizon else math.inf
        if math.isfinite(end) and end - self.start > MAX_REPEATED_ROWS * self.shortest_period[0]:
            cause = f"Over the horizon, the table repeats to more than {MAX_REPEATED_ROWS:,} rows."
            raise self.error(self.shortest_period[1], cause, "Give it a longer period.")
        span = self.start, end if math.isfinite(end) else self.start
        rows = np.concatenate([[], *(table.entries(*span) for table in tables.values())])
        if self.horizon is None or math.isinf(self.horizon.latest):
            return rows if self.horizon is None else np.append(rows[rows > self.start], self.start)
        inside = rows[(rows > self.start) & (rows < self.horizon.latest)]
        grid = np.linspace(self.start, self.horizon.latest, SAMPLES)
        return np.union1d(grid, [*inside, *np.nextafter(inside, -np.inf)])

    def defined(self, key: str, value: Any, variables: Collection[str] = ("t",)) -> Expr:
        """An expression that, if it depends on time alone, has a value all through the horizon."""
        expr = self.expression(key, value, variables)
        if names(expr) - self.constants.keys() == {"t"}:
            least, when = self.lowest(expr)
            if math.isnan(least):
                cause = f"{quoted(value)} is undefined or infinite{when}."
                raise self.error(key, cause, "It needs a value at every time of the horizon.")
        return expr

    def control(self, key: str, name: str, symbol: str, given: Mapping[str, Any]) -> Control:
        lower = self._bound(f"{key}.min", given.get("min"), -math.inf)
        upper = self._bound(f"{key}.max", given.get("max"), math.inf)
        if lower and upper and (gap := self.lowest(upper - lower))[0] < 0:
            raise self.crossed(key, given, gap[1])
        step = None if given.get("step") is None else self.positive(f"{key}.step", given["step"])
        is_sudden = is_unlimited(given.get("ramp"), math.inf)
        ramp = None if is_sudden else self.positive(f"{key}.ramp", given["ramp"])
        initial = self._ramp_start(f"{key}.initial", given, lower, upper)
        control = Control(name, symbol, lower, upper, step, ramp, None if is_sudden else initial)
        return self._with_levels(key, control, given["values"]) if given.get("values") else control

    def _with_levels(self, key: str, control: Control, given: list[Any]) -> Control:
        """The least and the greatest level serve as bounds where there are none."""
        if len(given) > MAX_LEVELS:
            raise self.error(f"{key}.values", f"There are more than {MAX_LEVELS}.", "Give fewer.")
        values = sorted({self.number(f"{key}.values.{i}", level) for i, level in enumerate(given)})
        lower, upper = control.lower or Number(values[0]), control.upper or Number(values[-1])
        for level in values:
            if -self.lowest(level - upper)[0] < 0 or -self.lowest(lower - level)[0] < 0:
                cause = f"The level {number(level, 7)} is outside the bounds."
                raise self.error(f"{key}.values", cause, "Remove it, or widen min and max.")
        return replace(control, lower=lower, upper=upper, values=tuple(values))

    def _bound(self, key: str, value: Any, unlimited: float) -> Expr | None:
        return None if is_unlimited(value, unlimited) else self.defined(key, value)

    def crossed(self, key: str, given: Mapping[str, Any], when: str = "") -> InputError:
        low, high = (
            "a table" if isinstance(v, dict) else quoted(v) for v in (given["min"], given["max"])
        )
        cause = f"The min, {low}, is above the max, {high}{when and ','}{when}."
        return self.error(key, cause, "Lower the min or raise the max.")

    def _ramp_start(
        self, key: str, given: Mapping[str, Any], lower: Expr | None, upper: Expr | None
    ) -> float | None:
        if given.get("initial") is None:
            return None
        if given.get("ramp") is None:
            raise self.error(key, "There is no ramp to start here.", "Add `ramp`, or remove this.")
        value = self.number(key, given["initial"], self.start)
        now = {**self.constants, "t": self.start}
        if (lower and value < evaluate(lower, now)) or (upper and value > evaluate(upper, now)):
            cause = f"The ramp starts at {number(value, 7)}, outside the bounds."
            raise self.error(key, cause, "Start it between min and max.")
        return value

    def constraints(self, meanings: Mapping[str, Expr]) -> tuple[Constraint, ...]:
        given, found = self.document.data.get("constraints") or [], {}
        for index, text in enumerate(map(str, given if isinstance(given, list) else [given])):
            key = f"constraints.{index}"
            with self.document.at(key):
                for wording, slack in parse_comparisons(text):
                    found[self._slack(slack, wording, meanings)] = wording  # a repeat counts once
        return tuple(Constraint(wording, slack) for slack, wording in found.items())

    def _slack(self, slack: Expr, wording: str, meanings: Mapping[str, Expr]) -> Expr:
        slack = self.resolve(slack, wording, self.variables)
        movable = (*self.variables[1:], *self.choices)
        if not names(slack).intersection(movable):
            fix = f"Use at least one of {', '.join(movable)}."
            raise InputError(f"{quoted(wording)} constrains nothing.", fix)
        return self.written_out(slack, meanings)
