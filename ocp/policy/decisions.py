"""A rule that is applied now and then, to the states as they were last seen.

At each time t_k = start + k·every, with the error ε_k of the assessment,

    value_k = rule(t_k, x(t_k − lag)·exp(ε_k)),    kept within value_k−1·(1 ± change).
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ocp.core.errors import InputError
from ocp.core.expression import Array, evaluate
from ocp.core.scenario import Scenario
from ocp.policy.clock import span_of
from ocp.policy.laws import Decision

MAX_DECISIONS = 10_000


def schedule(scenario: Scenario, decision: Decision) -> tuple[Array, Array]:
    """When each decision is made, and when the states that it rests on are seen."""
    (start, end), timing = span_of(scenario), decision.timing
    if (count := math.ceil((end - start) / timing.every * (1 - 1e-12))) > MAX_DECISIONS:
        cause = f"The rule would be set more than {MAX_DECISIONS:,} times."
        raise InputError(cause, "Set it less often, or remove `every`.")
    made = start + timing.every * np.arange(count)
    return made, np.maximum(made - timing.lag, start)


class Manager:
    """Keeps the held values, which end the state. `error` gives the next factor exp(ε)."""

    def __init__(
        self,
        scenario: Scenario,
        decision: Decision,
        given: dict[str, Any],
        error: Callable[[], Any] = lambda: 1.0,
    ) -> None:
        self._scenario, self._decision, self._given, self._error = scenario, decision, given, error
        self._made, self._looks = map(deque, schedule(scenario, decision))
        self._seen = deque[list[Any]]()
        previous = decision.timing.previous
        self._last: Any = previous and evaluate(previous, {**given, "t": self._made[0]})

    def visit(self, t: float, state: Any) -> None:
        """Look at `state` and set its held values, as far as either is due by the time `t`."""
        states, decision = self._scenario.states, self._decision
        now = t + 1e-9 * decision.timing.every + 4 * math.ulp(t)
        while self._looks and self._looks[0] <= now:
            self._looks.popleft()
            self._seen.append(list(state[: len(states)]))
        while self._made and self._made[0] <= now:
            self._made.popleft()
            seen = self._seen.popleft()
            seen[0] = np.maximum(seen[0], 1e-300) if self._scenario.stock else seen[0]
            seen[0] = seen[0] * self._error()
            values = {**self._given, "t": now} | {
                s.symbol: x for s, x in zip(states, seen, strict=True)
            }
            for place, expr in enumerate(decision.values.values(), -len(decision.values)):
                state[place] = self._limited(evaluate(expr, values), values)

    def _limited(self, value: Any, values: dict[str, Any]) -> Any:
        if (change := self._decision.timing.change) is None:
            return value
        room = evaluate(change, values) * np.abs(self._last)
        self._last = np.clip(value, self._last - room, self._last + room)
        return self._last
