"""The best controls at many states at once, given the slopes of the value function.

    H(u) = L(z, u) + b⁺·p_up + b⁻·p_down

Here b is the drift of the state's coordinate z, and each sign of it meets the slope on the side
toward which it leads (upwinding: Kushner and Dupuis, 2001, Numerical Methods for Stochastic Control
Problems in Continuous Time). All levels of a grid are tried, with those at which the drift, a
constraint or a kink changes sign. Newton's method then improves the controls in which H is curved.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ocp.core.calculus import kink
from ocp.core.expression import Array, closure, evaluate, names, walk
from ocp.solver.bellman.motion import Motion
from ocp.solver.settings import RUINOUS

WIDEST_LEVEL = 1e12  # of a control with no bound, in its typical sizes


@dataclass(frozen=True)
class Choices:
    """`controls` has a first axis of its own. What is not admissible has a ruinous `reward`."""

    controls: Array
    reward: Array
    drift: Array

    def worth(self, slopes: Array) -> Array:
        slope: Array = np.where(self.drift > 0, slopes[0], slopes[1])
        return self.reward + self.drift * slope

    def best(self, slopes: Array) -> "Choices":
        """Along the first axis."""
        at = self.worth(slopes).argmax(axis=0), np.arange(self.reward.shape[1])
        return Choices(self.controls[(slice(None), *at)], self.reward[at], self.drift[at])


class Hamiltonian:
    """At these `nodes`. If they are `closed`, no choice may lead out at their two ends."""

    def __init__(self, motion: Motion, noise: float, nodes: Array, closed: bool = True) -> None:
        self.motion, self.nodes, self.closed, problem = motion, nodes, closed, motion.problem
        logged = motion.system.logged[0]
        self.diffusion = noise**2 / 2 * (np.ones(len(nodes)) if logged else nodes**2)
        self._ito, self._states = logged * noise**2 / 2, motion.values([nodes])
        self._running = closure(problem.running)
        self._slacks = [closure(constraint.slack) for constraint in problem.constraints]
        switches = {kink(node) for expr in problem.expressions for node in walk(expr)}
        own = problem.controls[-1].symbol
        self._switches = [closure(s) for s in switches if s and own in names(s)]
        self._is_timed, self._known = "t" in names(*problem.expressions), dict[float, Choices]()
        linear = motion.system.equations.linear
        self._curved = [k for k, c in enumerate(problem.controls) if not (linear[k] or c.values)]

    def best(self, t: float, slopes: Array, last: Choices | None, steps: int = 2) -> Choices:
        """`slopes` has two rows: upward and downward. `last` is a good guess, if there is one."""
        found = self._tried(t).best(slopes)
        if not self._curved:
            return found
        starts = [found.controls, *([self._within(t, last.controls)] if last else [])]
        found = self.of(t, np.stack(starts, axis=1)).best(slopes)
        trials = np.repeat(found.controls[:, None], 2, axis=1)
        for _, k in product(range(steps), self._curved):
            trials[k] = self._newton(t, trials, slopes, k)
        return self.of(t, np.concatenate([found.controls[:, None], trials], axis=1)).best(slopes)

    def of(self, t: float, controls: Array) -> Choices:
        """What these controls earn, and how they move the state. Their last axis is the nodes'."""
        reward, drift, values = self.flows(t, controls)
        sound = np.isfinite(reward + drift)
        for slack in self._slacks:
            room = slack(values)
            sound &= room >= -1e-9 * np.abs(room - slack(values | self._named(0.999 * controls)))
        reward, drift = np.where(sound, reward, RUINOUS), np.where(sound, drift, 0.0)
        for end, way in ((0, -1), (-1, 1)) * self.closed:
            # Leaving costs so much that the choice that leaves most slowly is taken.
            outward = np.maximum(way * drift[..., end], 0)
            reward[..., end] += RUINOUS / 1e50 * outward * (outward > 1e-9)
        return Choices(controls, reward, drift)

    def flows(self, t: float, controls: Array) -> tuple[Array, Array, dict[str, Array]]:
        """The reward and the drift, admissible or not, and the values that they come from."""
        values = {**self._states, **self._named(controls), "t": np.array(t)}
        blank = np.zeros(controls.shape[1:])
        reward = self.motion.problem.sign * self._running(values) + blank
        return reward, self.motion.rates(values)[0] - self._ito + blank, values

    def bounds(self, t: float) -> Array:
        problem, sizes = self.motion.problem, WIDEST_LEVEL * self.motion.system.scales.controls
        values = {**problem.parameters, "t": t}
        return np.array(
            [
                (
                    evaluate(c.lower, values) if c.lower else -far,
                    evaluate(c.upper, values) if c.upper else far,
                )
                for c, far in zip(problem.controls, sizes, strict=True)
            ]
        )

    def _named(self, controls: Array) -> dict[str, Array]:
        return {c.symbol: u for c, u in zip(self.motion.problem.controls, controls, strict=True)}

    def _within(self, t: float, controls: Array) -> Array:
        return np.asarray(np.clip(controls.T, *self.bounds(t).T).T)

    def _tried(self, t: float) -> Choices:
        if (key := t * self._is_timed) not in self._known:
            axes = [self._levels(k, *ends) for k, ends in enumerate(self.bounds(t))]
            levels = np.array(np.meshgrid(*axes, indexing="ij")).reshape(
                len(axes), -1, len(axes[-1]), 1
            )
            controls = np.broadcast_to(levels, (*levels.shape[:-1], len(self.nodes)))
            if not self.motion.problem.controls[-1].values:
                controls = np.concatenate([controls, *self._roots(t, controls)], axis=2)
            self._known = {key: self.of(t, controls.reshape(len(axes), -1, len(self.nodes)))}
        return self._known[key]

    def _levels(self, k: int, low: float, high: float) -> Array:
        """Even ones, and by ratio from the level nearest to zero, as a stock may be of any size."""
        if values := self.motion.problem.controls[k].values:
            return np.array([level for level in values if low <= level <= high] or [low])
        if k not in self._curved:
            return np.array([low, high])
        size, origin = self.motion.system.scales.controls[k], np.clip(0, low, high)
        count = 55 // len(self._curved)
        ratios = size * np.geomspace(1 / WIDEST_LEVEL, WIDEST_LEVEL, count)
        levels = [
            *np.linspace(low, high, count // 4),
            origin,
            *(origin + ratios),
            *(origin - ratios),
        ]
        return np.unique(np.clip(levels, low, high))

    def _roots(self, t: float, controls: Array) -> list[Array]:
        """For the drift and each constraint and kink, the first level at which it changes sign."""

        def tests(levels: Array) -> Array:
            _, drift, values = self.flows(t, levels)
            return np.array(
                [drift, *(f(values) + 0 * drift for f in (*self._slacks, *self._switches))]
            )

        found = []
        for j, values in enumerate(tests(controls)):
            first = (values[:, 1:] * values[:, :-1] <= 0).argmax(axis=1)[:, None]
            a, b = (np.take_along_axis(controls, first[None] + side, 2) for side in (0, 1))
            low, high = (np.take_along_axis(values, first + side, 1) for side in (0, 1))
            for _ in range(1 + 7 * bool(self._curved)):  # by false position
                root = a + np.clip(np.nan_to_num(low / (low - high)), 0, 1) * (b - a)
                level = tests(root)[j]
                early = level * low > 0
                a, low = np.where(early, root, a), np.where(early, level, low)
                b, high = np.where(early, b, root), np.where(early, high, level)
            found.append(root)
        return found

    def _newton(self, t: float, controls: Array, slopes: Array, k: int) -> Array:
        """One step for control k under each of the two slopes, by central differences."""
        (low, high), level = self.bounds(t)[k], controls[k]
        # A control that cannot be negative keeps its digits however small it is.
        least = self.motion.system.scales.controls[k] * (1 / WIDEST_LEVEL if low >= 0 else 1e-2)
        reach = np.abs(level) + least
        step = np.minimum(1e-4 * reach, (high - low) / 2)
        middle = np.clip(level, low + step, high - step)
        trials = np.repeat(controls[:, None], 3, axis=1)
        trials[k] = middle + step * np.array([-1, 0, 1])[:, None, None]
        reward, drift, _ = self.flows(t, trials)
        below, here, above = reward + drift * slopes
        move = step * (above - below) / 2 / np.maximum(2 * here - above - below, 1e-300)
        limit = reach * np.where(move * level < 0, 0.6 if low >= 0 else 3, 3)
        return np.asarray(np.clip(middle + np.clip(np.nan_to_num(move), -limit, limit), low, high))
