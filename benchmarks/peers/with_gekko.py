"""GEKKO: collocation on equal intervals with one control value each, solved on this machine."""

import numpy as np
from gekko import GEKKO

from benchmarks.cases import Answer, Case

NODES = 3  # an even number makes the control chatter, and five takes twice as long
IPOPT = 3


def solve_gekko(case: Case, intervals: int) -> Answer:
    model = GEKKO(remote=False)  # with remote=True the model would be sent to a public server
    try:
        return _solve(model, case, intervals)
    finally:
        model.cleanup()


def _solve(model: GEKKO, case: Case, intervals: int) -> Answer:
    middles = case.middles(intervals)
    model.time = np.linspace(0, case.horizon, intervals + 1)
    # A value at a mesh point holds on the interval that starts there.
    price = model.Param(case.price(np.r_[middles, case.horizon]))
    last = model.Param(np.r_[np.zeros(intervals), 1])
    control = model.MV(0.5, lb=0, ub=1)
    control.STATUS, control.DCOST = 1, 0
    model.free_initial(control)
    states = [model.Var(np.r_[x, np.full(intervals, case.guess)]) for x in case.initial]
    for state, rate in zip(states, case.rates(states, control), strict=True):
        model.Equation(state.dt() == rate)
    for state, terminal in zip(states, case.terminal or (), strict=False):
        model.Equation(last * (state - terminal) == 0)
    clock = model.Var(model.time.copy())
    model.Equation(clock.dt() == 1)
    value = model.integral(model.exp(-case.discount * clock) * case.gain(states, control, price))
    model.Maximize(last * value)
    options = model.options
    options.IMODE, options.NODES, options.SOLVER, options.MV_TYPE = 6, NODES, IPOPT, 0
    options.OTOL = options.RTOL = 1e-10
    options.MAX_ITER = 500
    model.solve(disp=False, debug=0)  # or else it raises a bare Exception when it fails
    if options.APPSTATUS != 1:
        raise RuntimeError("GEKKO found no solution.")
    return Answer(value.value[-1], middles, control.value[:-1])
