"""rockit: Radau collocation of degree 3, with one control value on each equal interval."""

import casadi as ca
from rockit import DirectCollocation, Ocp

from benchmarks.cases import Answer, Case


def solve_rockit(case: Case, intervals: int) -> Answer:
    ocp, middles = Ocp(T=case.horizon), case.middles(intervals)
    # The unknowns are departures from the guess, as `set_initial` takes longer than the solve.
    unknowns, control = [ocp.state() for _ in case.initial], 0.5 + ocp.control()
    states = [case.guess + unknown for unknown in unknowns]
    price = ocp.parameter(grid="control")
    ocp.set_value(price, ca.DM(case.price(middles)).T)
    value = ocp.integral(ca.exp(-case.discount * ocp.t) * case.gain(states, control, price))
    ocp.add_objective(-value)
    for unknown, rate in zip(unknowns, case.rates(states, control), strict=True):
        ocp.set_der(unknown, rate)
    for state, initial in zip(states, case.initial, strict=True):
        ocp.subject_to(ocp.at_t0(state) == initial)
    for state, terminal in zip(states, case.terminal or (), strict=False):
        ocp.subject_to(ocp.at_tf(state) == terminal)
    ocp.subject_to((control <= 1) >= 0)
    ocp.method(DirectCollocation(N=intervals, degree=3))
    ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-10}
    options = {"expand": True, "detect_simple_bounds": True, "print_time": False}
    ocp.solver("ipopt", {**options, "ipopt": ipopt})
    solution = ocp.solve()
    _, values = solution.sample(control, grid="control")
    return Answer(float(solution.value(value)), middles, values[:-1])
