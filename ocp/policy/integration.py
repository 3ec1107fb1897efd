"""A control law through time, dx/dt = f(t, x, u(t, x)), to about ten digits.

LSODA (Petzold 1983), which copes with stiff rules, starts afresh wherever a table jumps and at each
event: a regime ends, the rule has a kink or the stock collapses. An event is the root of an event
function on a step's interpolant. Each step is kept as a Chebyshev series.

SciPy's `solve_ivp` has events too, but it raises when rounding hides the change of sign from
LSODA's interpolant, and it locates them to an absolute tolerance, whatever the unit of time.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import LSODA
from scipy.optimize import brentq

from ocp.core.calculus import kink
from ocp.core.chebyshev import Chebyshev
from ocp.core.errors import Failed
from ocp.core.expression import Array, names, walk
from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.policy.clock import inside
from ocp.policy.decisions import Manager
from ocp.policy.laws import PROFIT, Law
from ocp.policy.motion import LEAST_STOCK, RUIN, SCALAR, Motion, Values, cuts

MAX_STEPS, STEPS_PER_CUT = 40_000, 200
LEAST_STEPS = 100  # so that a brief pulse is not stepped over
LAST_MOMENT = 1e-10  # a stock that would be gone within this share of the horizon has collapsed
CLEAR_OF_KINK = 1e-7  # a smaller crossing, relative to the distances seen, is only rounding
PANEL = Chebyshev(7)


@dataclass
class Steps:
    """Each step's start, regime and state at `PANEL`'s nodes, then how the run ended."""

    starts: list[float] = field(default_factory=list)
    regimes: list[int] = field(default_factory=list)
    states: list[Array] = field(default_factory=list)
    collapse: float = np.inf
    ruinous: bool = False  # the cost of chasing the last fish has no bound


class Integrator:
    def __init__(
        self, scenario: Scenario, law: Law, given: Mapping[str, float], start: float, end: float
    ) -> None:
        self.motions = [Motion(scenario, law, regime, given, SCALAR) for regime in law.regimes]
        self.cuts = cuts(self.motions, start, end)
        self._scenario, self._law, self._span, self._given = scenario, law, end - start, dict(given)
        # Only a law with a single regime has users' own kinks in the state.
        controls = law.stepped.controls.values() if len(law.regimes) == 1 else ()
        tests = {kink(node) for expr in controls for node in walk(expr)}
        states = {state.symbol for state in scenario.states}
        self._kinks = [self.motions[0].function(t) for t in tests if t and names(t) & states]

    def run(self) -> Steps:
        """Raises `Failed` where the equations have no value, or change too fast to follow."""
        first = np.array(self.motions[0].first_state(self.cuts[0]), dtype=float)
        sizes, count = np.abs(first), len(self._scenario.states)
        sizes[sizes == 0] = 1.0
        if self._scenario.stock:  # a stock or a fleet may recover from very little
            sizes[::2] *= LEAST_STOCK
        elif not first[:count].all():  # a state that starts at zero shows its size only later
            reached = np.abs(self._pass(first, 1e-6, 1e-6 * sizes).states).max(axis=(0, 2))
            sizes[:count] = np.where(reached > 0, reached, sizes)[:count]
        return self._pass(first, 1e-8 if self._law.is_tabulated else 1e-12, 1e-14 * sizes)

    def _pass(self, state: Array, rtol: float, atol: Array) -> Steps:
        self._steps, self._tolerances = Steps(), {"rtol": rtol, "atol": atol}
        self._kink_sizes = [0.0] * len(self._kinks)
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")  # its failures are raised below
            decision = self._law.decision
            manager = decision and Manager(self._scenario, decision, self._given)
            for t, end in pairwise(self.cuts):
                if manager:
                    manager.visit(t, state := state.copy())
                self._stretch = float(inside(t, t, end)), float(inside(end, t, end))
                while t < end:
                    t, state = self._segment(t, end, self._settled(t, state))
        return self._steps

    def _values(self, motion: Motion, t: float, state: Array) -> Values:
        t = min(max(t, self._stretch[0]), self._stretch[1])
        return motion.values(t, state.tolist(), float(self._steps.collapse == np.inf))

    def _settled(self, t: float, state: Array) -> Array:
        """The state with its fleet within bounds, and its stock at zero if that has collapsed."""
        motion, state = self._active(t, state), state.copy()
        values = self._values(motion, t, state)
        if self._law.fleet:
            state[-1] = values["E"]
        if self._time_left(motion, values) < 2:  # the event is at 1, give or take rounding
            state[0] = 0.0
            self._steps.ruinous = self._values(motion, t, state)[PROFIT] < RUIN
            self._steps.collapse = t
        return state

    def _active(self, t: float, state: Array) -> Motion:
        return max(self.motions, key=lambda each: each.margin(self._values(each, t, state)))

    def _time_left(self, motion: Motion, values: Values) -> float:
        """In units of `LAST_MOMENT`. Below 1 the stock has collapsed, as has a negligible one."""
        rate = motion.rates(values)[0] if motion.least else 0.0
        if not rate < 0:
            return np.inf
        return float(values["x"] / max(-rate * LAST_MOMENT * self._span, 2 * (motion.least or 0)))

    def _segment(self, start: float, end: float, state: Array) -> tuple[float, Array]:
        """Follow one regime to its end. Time counts from `start`, to keep its digits."""
        motion = self._active(start, state)

        def rates(elapsed: float, state: Array) -> list[Any]:
            return motion.rates(self._values(motion, start + elapsed, state))

        def events(elapsed: float, state: Array) -> list[float]:
            values = self._values(motion, start + elapsed, state)
            left = min(self._time_left(motion, values), 1e3) - 1
            return [motion.margin(values), left, *[test(values) for test in self._kinks]]

        longest = self._span / LEAST_STEPS
        solver = LSODA(rates, 0.0, state, end - start, max_step=longest, **self._tolerances)
        after = events(0.0, state)
        while solver.status == "running":
            self._advance(solver, start)
            dense, before, after = solver.dense_output(), after, events(solver.t, solver.y)
            crossed = self._crossed(before, after)
            stop = min([solver.t, *(_root(events, dense, index) for index in crossed)])
            self._steps.starts.append(start + dense.t_old)
            self._steps.regimes.append(self.motions.index(motion))
            self._steps.states.append(dense(dense.t_old + PANEL.nodes * (stop - dense.t_old)))
            if crossed:
                return start + stop, dense(stop)
        return end, solver.y

    def _crossed(self, before: list[float], after: list[float]) -> list[int]:
        """The events that end a segment. LSODA creeps over the kinks that it notices by itself."""
        crossed = [index for index in (0, 1) if after[index] < 0]
        for index, size in enumerate(self._kink_sizes, 2):
            self._kink_sizes[index - 2] = size = max(size, abs(before[index]))
            if before[index] * after[index] < -(CLEAR_OF_KINK**2) * size * size:
                crossed.append(index)
        return crossed

    def _advance(self, solver: LSODA, start: float) -> None:
        t, state = start + solver.t, solver.y
        solver.step()
        if len(self._steps.starts) > MAX_STEPS + STEPS_PER_CUT * len(self.cuts):
            cause = "The rule changes too sharply or too often to follow"
            fix = "Make it gentler or, for a switch at one stock, use escapement."
        elif solver.status == "failed" or not math.isfinite(sum(solver.y.tolist())):
            cause = "The rule or the model has no finite value"
            fix = "Look for a state that runs away, or a log, root or division out of range."
        else:
            return
        states = zip(self._scenario.states, state, strict=False)
        where = ", ".join(f"{each.name} is {number(value)}" for each, value in states)
        raise Failed(f"{cause} beyond time {t:.7g}, where {where}. {fix}")


def _root(events: Callable[[float, Array], list[float]], dense: Any, index: int) -> float:
    """Where an event function changes sign in a step; the step's end if rounding hides that."""

    def event(elapsed: float) -> float:
        return float(np.clip(events(elapsed, dense(elapsed))[index], -1e300, 1e300))

    if not np.sign(event(dense.t_old)) * np.sign(event(dense.t)) < 0:
        return float(dense.t)
    return float(brentq(event, dense.t_old, dense.t, xtol=1e-300, rtol=1e-15, disp=False))
