"""The conditions on where a path starts and ends, and on its totals."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ocp.core.errors import InputError
from ocp.core.expression import Expr, Name, Number, evaluate, names, substitute
from ocp.core.scenario import Condition, State
from ocp.core.words import worded
from ocp.files.parser import Link, parse_total
from ocp.files.scenarios.conditions import Conditions
from ocp.files.scenarios.scope import first_guess
from ocp.files.tokens import quoted

ANY = (-math.inf, math.inf)


class Ends:
    """Gives each state its start and end, and gathers the `conditions` that no range can say."""

    def __init__(self, scope: Conditions) -> None:
        self.scope, self.conditions = scope, list[Condition]()
        horizon = scope.horizon
        time = scope.start if horizon is None else horizon.latest
        self._time = None if horizon and not horizon.earliest == time < math.inf else time

    def starting(self, key: str, state: State, given: Any) -> State:
        scope = self.scope
        if not scope.means(given, "free") and not isinstance(given, dict):
            if not self._is_chosen(key, given):
                return replace(state, initial=scope.number(key, given, scope.start))
            guess = evaluate(scope.expression(key, given), {**scope.constants, "t": scope.start})
        else:
            guess = _usual_size(scope, state)
        given = {} if scope.means(given, "free") else given
        span = self._range(key, f"initial {state.name}", state.at_start, given, scope.start)
        return replace(state, initial=first_guess(*span, guess), initial_range=span)

    def ending(self, key: str, state: State, given: Any) -> State:
        if given is None or str(given).lower() == "free":
            return state
        if not self.scope.means(given, "initial"):
            span = self._range(key, state.name, Name(state.symbol), given, self._time)
            return replace(state, terminal=span)
        if state.initial_range:
            change = Name(state.symbol) - state.at_start
            self.conditions.append(Condition(f"{state.name} = its initial value", change, 0, 0))
        elif state.initial is not None:
            return replace(state, terminal=(state.initial, state.initial))
        return state

    def on_expression(self, key: str, text: str, given: Any, states: Mapping[str, Any]) -> None:
        value = self.scope.expression(key, text, ("t", *states))
        if not names(value) & states.keys():
            fix = f"Use at least one of {', '.join(states)}."
            raise self.scope.error(key, f"{quoted(text)} is not about the final states.", fix)
        span = ANY if given in (None, "free") else self._range(key, text, value, given, self._time)
        if span != ANY:
            self.conditions.append(Condition(worded(text, *span), value, *span))

    def _is_chosen(self, key: str, given: Any) -> bool:
        choices = self.scope.choices.keys()
        return bool(choices and choices & names(self.scope.expression(key, given)))

    def _range(
        self, key: str, name: str, value: Expr, given: Any, time: float | None
    ) -> tuple[float, float]:
        """The range that numbers give. An end that depends on a choice becomes a condition."""

        def end(key: str, given: Any, relation: str, unlimited: float) -> float:
            if given is None or not self._is_chosen(key, given):
                return self.scope.limit(key, given, unlimited, time)
            span = {"=": (0.0, 0.0), ">=": (0.0, math.inf), "<=": (-math.inf, 0.0)}[relation]
            offset = self.scope.expression(key, given)
            self.conditions.append(Condition(f"{name} {relation} {given}", value, *span, offset))
            return unlimited

        if not isinstance(given, dict):
            return ANY if math.isnan(fixed := end(key, given, "=", math.nan)) else (fixed, fixed)
        low = end(f"{key}.min", given.get("min"), ">=", -math.inf)
        high = end(f"{key}.max", given.get("max"), "<=", math.inf)
        if low > high:
            raise self.scope.crossed(key, given)
        return low, high


def _usual_size(scope: Conditions, state: State) -> float:
    """Half of the level at which the state would rest with no control, or else 1."""
    from ocp.fishery.msy import carrying_capacity

    values = dict.fromkeys(scope.variables, 0.0) | scope.constants | {"t": scope.start}
    rate = substitute(state.rate, {name: Name(f"the {name}") for name in values if name != "t"})
    rate = substitute(rate, {f"the {state.symbol}": Name("x")})
    values |= {f"the {name}": value for name, value in values.items()}
    capacity = float(carrying_capacity(rate, values))
    return capacity / 2 if math.isfinite(capacity) else 1.0


def totals(scope: Conditions, meanings: Mapping[str, Expr]) -> tuple[Condition, ...]:
    given, found = scope.document.data.get("totals") or [], []
    for index, text in enumerate(map(str, given if isinstance(given, list) else [given])):
        with scope.document.at(f"totals.{index}"):
            total = _total(scope, text, parse_total(text))
            found.append(replace(total, value=scope.written_out(total.value, meanings)))
    return tuple(found)


def _total(scope: Conditions, text: str, links: list[Link]) -> Condition:
    sides = [links[0].left, *(link.right for link in links)]
    sides = [scope.resolve(side, text, scope.variables) for side in sides]
    moving = [i for i, side in enumerate(sides) if names(side) - scope.constants.keys()]
    if len(moving) != 1 or len(links) > 2 or moving not in ([len(links) - 1], [1]):
        fix = "Put what is summed on the left and a constant on the right, as in h <= 2000000."
        raise InputError(f"{quoted(text)} does not set one total against a constant.", fix)
    (at,), total = moving, Condition(text, sides[moving[0]])
    for i, link in enumerate(links):
        bound = sides[i + (i == at)]
        if len(links) == 1 and names(bound) & scope.choices.keys():
            total, bound = replace(total, offset=bound), Number(0.0)
        elif names(bound) & scope.choices.keys():
            raise InputError(f"{quoted(text)} has a chosen end.", "Write it as two totals.")
        level, is_below = float(evaluate(bound, scope.constants)), "<" if i == at else ">"
        if is_below in link.relation or link.relation in ("=", "=="):
            total = replace(total, upper=min(total.upper, level))
        if is_below not in link.relation:
            total = replace(total, lower=max(total.lower, level))
    if total.lower > total.upper:
        raise InputError(f"No total can meet {quoted(text)}.", "Exchange its ends.")
    return total
