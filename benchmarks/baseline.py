"""The yardstick for speed: what a CasADi expert would write by hand for yellowfin-rebuild.

`casadi.Opti` with no Python loop, scaled by hand, Radau collocation of degree 3 on 400 intervals
with one effort each, and IPOPT's defaults.
"""

import casadi as ca
import numpy as np

R, K, Q = 1.994679, 539899.6, 6.155064e-5
PRICE, COST, DISCOUNT, HORIZON, MAX_EFFORT = 1000.0, 10000.0, 0.1, 10.0, 35000.0
INITIAL, TERMINAL = 150000.0, 450000.0
DEGREE = 3


def solve_baseline(intervals: int = 400) -> float:
    """Build and solve; return the objective."""
    nodes = ca.collocation_points(DEGREE, "radau")
    slopes, _, weights = ca.collocation_coeff(nodes)
    width = HORIZON / intervals
    times = width * (np.arange(intervals) + np.array(nodes)[:, None])

    opti = ca.Opti()
    stock, effort = opti.variable(DEGREE, intervals), opti.variable(1, intervals)
    starts = ca.horzcat(INITIAL / K, stock[-1, :-1])
    fishing = ca.repmat(effort, DEGREE, 1)
    rate = R * stock * (1 - stock) - Q * MAX_EFFORT * fishing * stock
    profit = (Q * stock - COST / (PRICE * K)) * MAX_EFFORT * fishing
    value = width * ca.sum2(weights.T @ (np.exp(-DISCOUNT * times) * profit))
    opti.minimize(-value)
    opti.subject_to(ca.vec(slopes.T @ ca.vertcat(starts, stock) - width * rate) == 0)
    opti.subject_to(opti.bounded(0, effort, 1))
    opti.subject_to(stock[-1, -1] == TERMINAL / K)
    opti.set_initial(stock, 0.5)
    opti.set_initial(effort, 0.5)
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    return float(opti.solve().value(value)) * PRICE * K
