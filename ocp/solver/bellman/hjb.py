"""The Hamilton-Jacobi-Bellman equation of one state, by policy iteration on a grid.

In the coordinate z of the state, with its drift b and diffusion a (σ²/2 if z is a logarithm):

    δ·V = V_t + max over u of [L + b·V_z] + a·V_zz.

V_z is taken on the side toward which the drift leads, which is of first order. The scheme of second
order takes a central difference wherever noise outweighs the drift over one cell (Wang and Forsyth,
2008, SIAM Journal on Numerical Analysis 46). Both are monotone, so they find the right solution
even at a kink, and each policy's value is one tridiagonal system (Howard, 1960). Time goes backward
by the two-step backward differentiation formula.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs
from scipy.ndimage import maximum_filter1d

from ocp.core.expression import Array, evaluate
from ocp.core.interrupts import check_interrupt
from ocp.solver.bellman.hamiltonian import Choices, Hamiltonian
from ocp.solver.model.equations import Mask
from ocp.solver.settings import MAX_POLICY_STEPS, RUINOUS

PECLET = 1.8  # drift × cell ÷ diffusion: a central difference is monotone up to 2
SETTLED = 1e-9  # a change in V that ends the iteration
# A slope under this share of V counts as that much against either way. A flat V would invite moves
# so fast that what they gain is lost in rounding, and V would stay flat.
FLAT = 100 * SETTLED


@dataclass(frozen=True)
class Slice:
    """The solution at one time. `residual` is the change in V that one more iteration made."""

    nodes: Array
    values: Array
    slopes: Array  # on the side toward which the drift leads
    choices: Choices
    residual: Array


class Scheme:
    def __init__(self, hamiltonian: Hamiltonian, order: int) -> None:
        self.hamiltonian, self.nodes, self.order = hamiltonian, hamiltonian.nodes, order
        widths = np.diff(self.nodes)
        self._widths = np.array([np.append(widths, np.inf), np.append(np.inf, widths)])  # up, down
        self._spread = 2 * hamiltonian.diffusion / (self._widths * self._widths.sum(axis=0))

        self._shares = np.nan_to_num(self._widths[::-1] / self._widths.sum(axis=0), nan=1.0)
        self._inner = slice(len(widths) // 8, -len(widths) // 8)  # the rest has next to no effect

    def _central(self, last: Choices | None) -> Mask:
        """The nodes where a central difference is monotone, under any drift that is near them."""
        if last is None or self.order == 1:
            return np.zeros(len(self.nodes), bool)
        speeds = maximum_filter1d(np.abs(last.drift), 9)
        return np.asarray(speeds * self._widths.max(axis=0) < PECLET * self.hamiltonian.diffusion)

    def _slopes(self, values: Array, central: Mask) -> Array:
        """V_z for an upward and for a downward drift."""
        steps = np.diff(values) / self._widths[0, :-1]
        sided = np.array([np.append(steps, steps[-1]), np.append(steps[0], steps)])
        return np.where(central, (self._shares * sided).sum(axis=0), sided)

    def _value(self, moves: Array, rate: float, source: Array) -> Array:
        """V, such that rate·V = source + b·V_z + a·V_zz. `moves` are b's weights up and down."""
        up, down = np.maximum(moves / self._widths + self._spread, 0)
        total = rate + up + down
        # The transpose needs no pivoting, which would mix the vast values of far nodes into all.
        *factors, _ = dgttrf(-up[:-1] / total[:-1], np.ones(len(total)), -down[1:] / total[1:])
        return np.asarray(dgttrs(*factors, source / total, trans="T")[0])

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
        rate = inertia + float(evaluate(problem.discount, {**problem.parameters, "t": t}))
        values = guess
        for _ in range(most):
            central = self._central(last)
            slopes, least = self._slopes(values, central), FLAT * np.abs(values)
            slopes = np.where(np.abs(slopes) < least, least * [[-1], [1]], slopes)
            last = self.hamiltonian.best(t, slopes, last)
            reward = last.reward.copy()
            reward[[0, -1]] = self.hamiltonian.flows(t, last.controls)[0][[0, -1]]
            # Where nothing is admissible, the least loss that is still plainly the worst.
            reward = np.where(reward > RUINOUS / 2, reward, -1e3 * np.abs(np.median(reward)))
            drifts = np.array([last.drift, -last.drift])
            moves = np.where(central, self._shares * drifts, np.maximum(drifts, 0))
            values, before = self._value(moves, rate, source + reward), values
            change = np.abs(values - before)
            is_settled = change <= SETTLED * (np.abs(values) + np.median(np.abs(values)))
            if is_settled[self._inner].all():
                break
        assert last
        upward, downward = self._slopes(values, central)
        used = np.where(last.drift > 0, upward, downward)
        return Slice(self.nodes, values, used, last, change)

    def backward(self, times: Array, fresh: Array) -> list[Slice]:
        """A slice at each time. Earlier steps cannot look past a time that is `fresh`."""
        motion, room = self.hamiltonian.motion, 1e-10 * (times[-1] - times[0])
        final = evaluate(motion.problem.final, motion.values([self.nodes]) | {"t": times[-1]})
        later = [motion.problem.sign * final + 0 * self.nodes] * 2
        found: list[Slice] = []
        for k in range(len(times) - 2, -1, -1):
            check_interrupt()
            width = times[k + 1] - times[k]
            ratio = 0 if fresh[k + 1] else width / (times[k + 2] - times[k + 1])
            source = ((1 + ratio) * later[0] - ratio**2 / (1 + ratio) * later[1]) / width
            inertia = (1 + 2 * ratio) / (1 + ratio) / width
            guess = later[0] + ratio * (later[0] - later[1])
            last = found[-1].choices if found else None
            most = 2 + 4 * (self.order == 1) if ratio else 30  # a good guess needs few iterations
            found.append(self.solve(times[k] + room, guess, last, inertia, source, most))
            later = [found[-1].values, later[0]]
        return found[::-1]
