"""Where the state spends its time in the long run, under a rule that does not change.

With z = ln x, dz = b(z)·dt + σ·dW has the stationary density

    p(z) ∝ exp(2/σ² · ∫ b dz),

if that can be normalised (Karlin and Taylor, 1981, A Second Course in Stochastic Processes, chapter
15). If b ≤ 0 at the smallest stocks it cannot, and the stock dies out. With no noise the state
comes to rest where the drift first turns.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ocp.core.expression import Array
from ocp.solver.bellman.feedback import Rule
from ocp.solver.settings import RULE_REACH

SHARES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}


@dataclass(frozen=True)
class LongRun:
    """`below` is the share of time spent under each of `states`. A single state is certain."""

    states: Array
    below: Array
    mean: float

    @staticmethod
    def at(state: float) -> "LongRun":
        return LongRun(np.array([state]), np.ones(1), state)

    def quantile(self, share: float) -> float:
        return float(np.interp(share, self.below, self.states))

    def share_below(self, limit: float) -> float:
        return float(np.interp(np.nextafter(limit, -np.inf), self.states, self.below, left=0))

    def summary(self) -> dict[str, float]:
        return {"mean": self.mean, **{name: self.quantile(share) for name, share in SHARES.items()}}


@np.errstate(all="ignore")
def long_run(rule: Rule) -> LongRun:
    nodes, jumps = rule.fine.slices[0].nodes, rule.thresholds(rule.start)
    z = nodes[np.abs(nodes - np.clip(nodes, *rule.usual)) < RULE_REACH / 2]
    z = np.union1d(z, np.add.outer(jumps, [-1e-12, 1e-12]))
    if not rule.noise:
        return LongRun.at(_rest(rule, z))
    first = rule.motion.problem.states[0].initial or 0.0
    side = math.copysign(1, first)
    z = z[side * rule.state(z) > 0][:: int(side)]
    drift = rule.drift(z) if rule.logged else rule.drift(z) / z - rule.noise**2 / 2
    if drift[0] <= 0 or drift[-1] >= 0:
        return LongRun.at(0.0 if drift[0] <= 0 else side * math.inf)
    logs = np.log(side * rule.state(z))
    potential = cumulative_trapezoid(2 * drift / rule.noise**2, logs, initial=0)
    density = np.exp(potential - potential.max())
    # Beyond the first node the density falls off as a power of the state.
    below = cumulative_trapezoid(density, logs, initial=0) + density[0] * rule.noise**2 / (
        2 * drift[0]
    )
    mean = float(np.trapezoid(density * rule.state(z), logs) / below[-1])
    below /= below[-1]
    return LongRun(rule.state(z)[:: int(side)], below if side > 0 else 1 - below[::-1], mean)


def _rest(rule: Rule, z: Array) -> float:
    first = rule.coordinate(np.array([rule.motion.problem.states[0].initial]))
    way = 1 if rule.drift(first)[0] > 0 else -1
    z = np.append(first, z[way * z > way * first][::way])
    drift = way * rule.drift(z)
    if (drift > 0).all():
        return 0.0 if rule.logged and way < 0 else way * math.inf
    at = max(int((drift <= 0).argmax()), 1)
    return float(rule.state(np.array(np.interp(0, -drift[at - 1 : at + 1], z[at - 1 : at + 1]))))
