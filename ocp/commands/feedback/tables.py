"""A feedback rule as a table."""

import numpy as np
import pandas as pd

from ocp.core.expression import Array
from ocp.policy.feedback import OptimalRule
from ocp.policy.long_run import LongRun

ROWS = 100


@np.errstate(all="ignore")
def usual_states(found: OptimalRule, spread: LongRun | None) -> Array:
    """Even steps over where the state tends to be, and both sides of each first threshold."""
    rule, jumps = found.rule, found.rule.state(found.rule.thresholds(found.rule.start))
    low, high = rule.state(np.array(rule.usual))
    if spread and np.isfinite(spread.mean):
        high = max(high, spread.quantile(0.99))
    high = max([high, *(1.2 * jumps[jumps < 4 * abs(high)])])
    even = np.linspace(0, high, ROWS + 1)[1:] if rule.logged else np.linspace(low, high, ROWS + 1)
    jumps = jumps[(jumps > even[0]) & (jumps < high)]
    return np.union1d(even, np.multiply.outer(jumps, [1 - 1e-9, 1 + 1e-9]))


@np.errstate(all="ignore")
def rule_table(found: OptimalRule, states: Array) -> pd.DataFrame:
    rule, scenario = found.rule, found.scenario
    z, sign, parts = rule.coordinate(states), rule.motion.problem.sign, []
    per_unit = states if rule.logged else rule.motion.system.scales.states[0]
    for t in found.times.tolist():
        controls = zip(scenario.controls, rule.choices(t, z).controls, strict=True)
        columns = {"time": t, scenario.states[0].name: states, **{c.name: u for c, u in controls}}
        prices = {
            "value": sign * rule.value(t, z),
            "shadow_price": sign * rule.slope(t, z) / per_unit,
        }
        parts.append(pd.concat([pd.DataFrame(columns), pd.DataFrame(prices)], axis=1))
    return pd.concat(parts, ignore_index=True) + 0.0
