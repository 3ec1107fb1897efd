"""The Hamilton-Jacobi-Bellman equation of one state, by policy iteration on a grid.

In the coordinate z of the state, with its drift b and diffusion a (σ²/2 if z is a logarithm):

    δ·V = V_t + max over u of [L + b·V_z] + a·V_zz.

V_z is taken on the side toward which the drift leads. Over two nodes that scheme is monotone, so it
finds the right solution even at a kink (Barles and Souganidis, 1991, Asymptotic Analysis 4). Over
three it is of second order, and is started from the first. Each policy's value is one banded linear
system (Howard, 1960). Time goes backward by the two-step backward differentiation formula.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_banded

from ocp.core.expression import Array, evaluate
from ocp.core.interrupts import check_interrupt
from ocp.solver.bellman.hamiltonian import Choices, Hamiltonian
from ocp.solver.settings import MAX_POLICY_STEPS, RUINOUS


@dataclass(frozen=True)
class Slice:
    """The solution at one time. `residual` is the change in V that one more iteration made."""

    nodes: Array
    values: Array
    slopes: Array  # on the side toward which the drift leads
    choices: Choices
    residual: Array


class Scheme:
    def __init__(self, hamiltonian: Hamiltonian, order: int = 2) -> None:
        self.hamiltonian, self.nodes, self.order = hamiltonian, hamiltonian.nodes, order

    @cached_property
    def _weights(self) -> Array:
        """Of V_z upward, V_z downward and V_zz, on the nodes from two below to two above."""
        widths, weights = np.diff(self.nodes), np.zeros((3, 5, len(self.nodes)))
        for side, own in ((1, weights[0, 2:]), (-1, weights[1, 2::-1, ::-1])):
            near = widths[::side]
            far = np.append(near[1:], np.inf) if self.order == 2 else np.inf
            bend = side * near / (near + far)
            own[:, :-1] = (
                -side / near - bend / near,
                side / near + bend / near + bend / far,
                -bend / far,
            )
        below, above = widths[:-1], widths[1:]
        weights[2, 1:4, 1:-1] = (
            np.array([above, -above - below, below]) * 2 / (below * above * (below + above))
        )
        return weights

    def slopes(self, values: Array) -> Array:
        near = np.lib.stride_tricks.sliding_window_view(np.pad(values, 2), len(values))
        return np.asarray((self._weights[:2] * (near - values)).sum(axis=1))

    def _value(self, choices: Choices, rate: float, source: Array | float) -> Array:
        """V, such that rate·V = source + L + b·V_z + a·V_zz under these choices."""
        up, down, second = self._weights
        drift = choices.drift
        rows = (
            -(np.maximum(drift, 0) * up + np.minimum(drift, 0) * down)
            - self.hamiltonian.diffusion * second
        )
        rows[2] += rate
        sizes = rows[2].copy()  # far nodes are many orders stiffer than the rest
        bands = np.array([np.roll(rows[4 - j] / sizes, 2 - j) for j in range(5)])
        return np.asarray(
            solve_banded((2, 2), bands, (source + choices.reward) / sizes, check_finite=False)
        )

    def solve(
        self,
        t: float,
        guess: Array,
        last: Choices | None,
        inertia: float = 0,
        source: Array | float = 0,
        most: int = MAX_POLICY_STEPS,
    ) -> Slice:
        """`inertia` and `source` stand for V_t, as source − inertia·V."""
        problem = self.hamiltonian.motion.problem
        rate, values = (
            inertia + float(evaluate(problem.discount, {**problem.parameters, "t": t})),
            guess,
        )
        for _ in range(most):
            last = self.hamiltonian.best(t, self.slopes(values), last)
            reward = last.reward.copy()
            reward[[0, -1]] = self.hamiltonian.flows(t, last.controls)[0][[0, -1]]
            # Where nothing is admissible, the least loss that is still plainly the worst.
            reward = np.where(reward > RUINOUS / 2, reward, -1e3 * np.abs(np.median(reward)))
            values, before = (
                self._value(Choices(last.controls, reward, last.drift), rate, source),
                values,
            )
            change = np.abs(values - before)
            if (change <= 1e-10 * (np.abs(values) + np.median(np.abs(values)))).all():
                break
        slopes = self.slopes(values)
        used = np.where(last.drift > 0, slopes[0], slopes[1])
        return Slice(self.nodes, values, used, last, change)

    def backward(self, times: Array, fresh: Array) -> list[Slice]:
        """A slice at each time. At those that are `fresh`, the steps before it cannot look past it."""
        motion, room = self.hamiltonian.motion, 1e-10 * (times[-1] - times[0])
        final = evaluate(motion.problem.final, motion.values([self.nodes]) | {"t": times[-1]})
        later = [motion.problem.sign * final + 0 * self.nodes] * 2
        found: list[Slice] = []
        for k in range(len(times) - 2, -1, -1):
            check_interrupt()
            width = times[k + 1] - times[k]
            ratio = 0 if fresh[k + 1] else width / (times[k + 2] - times[k + 1])
            source = ((1 + ratio) * later[0] - ratio**2 / (1 + ratio) * later[1]) / width
            inertia, guess = (
                (1 + 2 * ratio) / (1 + ratio) / width,
                later[0] + ratio * (later[0] - later[1]),
            )
            last = found[-1].choices if found else None
            found.append(
                self.solve(times[k] + room, guess, last, inertia, source, 2 if ratio else 30)
            )
            later = [found[-1].values, later[0]]
        return found[::-1]
