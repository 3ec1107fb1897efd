"""The yardstick for speed: what a CasADi expert would write by hand for yellowfin-rebuild.

`casadi.Opti` with no Python loop over the mesh, scaled by hand, Radau collocation of degree 3 on
400 intervals with one effort each, and IPOPT's defaults.
"""

import casadi as ca
import numpy as np

from benchmarks.cases import REBUILD, Answer, Case

DEGREE = 3


def solve_baseline(intervals: int = 400) -> float:
    """Build and solve; return the objective."""
    return collocate(REBUILD, intervals).objective * REBUILD.unit


def collocate(case: Case, intervals: int) -> Answer:
    """The baseline's method on any case. Each matrix has a column for each interval."""
    nodes = ca.collocation_points(DEGREE, "radau")
    slopes, _, weights = ca.collocation_coeff(nodes)
    width, middles = case.horizon / intervals, case.middles(intervals)
    times = width * (np.arange(intervals) + np.array(nodes)[:, None])

    opti = ca.Opti()
    states = [opti.variable(DEGREE, intervals) for _ in case.initial]
    control = opti.variable(1, intervals)
    held = ca.repmat(control, DEGREE, 1)
    gain = case.gain(states, held, ca.DM(np.tile(case.price(middles), (DEGREE, 1))))
    value = width * ca.sum2(weights.T @ (np.exp(-case.discount * times) * gain))
    opti.minimize(-value)
    for state, initial, rate in zip(states, case.initial, case.rates(states, held), strict=True):
        starts = ca.horzcat(initial, state[-1, :-1])
        opti.subject_to(ca.vec(slopes.T @ ca.vertcat(starts, state) - width * rate) == 0)
        opti.set_initial(state, case.guess)
    for state, terminal in zip(states, case.terminal or (), strict=False):
        opti.subject_to(state[-1, -1] == terminal)
    opti.subject_to(opti.bounded(0, control, 1))
    opti.set_initial(control, 0.5)
    # Bounds are quicker than constraints. Expanding to SX costs far more than it saves.
    options = {"detect_simple_bounds": True, "print_time": False}
    opti.solver("ipopt", options, {"print_level": 0, "sb": "yes"})
    solution = opti.solve()
    return Answer(float(solution.value(value)), middles, solution.value(control))
