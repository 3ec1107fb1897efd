"""YAPSS: pseudospectral collocation, on its own and with the order of the arcs given by hand."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from yapss import Problem
from yapss.math import exp

from benchmarks.cases import Answer, Case

BOUNDS = {"min": (0, 0), "max": (1, 1), "singular": (0, 1), "unknown": (0, 1)}
POINTS = 10  # in each segment
METHOD = "lg"  # on the fishery's singular arcs, Radau and the default, Lobatto, chatter


def solve_yapss(case: Case, segments: int) -> Answer:
    """One phase, or one for each price, with `segments` in all."""
    ends = [*list(case.prices)[1:], case.horizon]
    phases = [("unknown", end) for end in ends]
    answer = _solve(_problem(case, phases, segments // len(ends)), 1e-10)
    return replace(answer, switches=None)


def solve_yapss_arcs(case: Case, segments: int) -> Answer:
    """One phase of `segments` for each arc, with free switch times."""
    return _solve(_problem(case, list(case.arcs), segments), 1e-13)


def _solve(problem: Problem, tolerance: float) -> Answer:
    options = problem.ipopt_options
    options.print_level, options.sb, options.tol, options.max_iter = 0, "yes", tolerance, 500
    options.bound_relax_factor = 0.0
    solution = problem.solve()
    if solution.nlp_info.ipopt_status not in (0, 1):  # solved, or solved to an acceptable level
        raise RuntimeError(solution.nlp_info.ipopt_status_message)
    times = np.concatenate([phase.time_c for phase in solution.phase])
    control = np.concatenate([phase.control[0] for phase in solution.phase])
    return Answer(solution.objective, times, control, [p.final_time for p in solution.phase[:-1]])


def _problem(case: Case, phases: list[tuple[str, float]], segments: int) -> Problem:
    count, states = len(phases), len(case.initial)
    ones, links = [1] * count, (count - 1) * (states + 1)
    problem = Problem(name=case.name, nx=[states] * count, nu=ones, nq=ones, nd=links)
    problem.sense, problem.spectral_method = "maximize", METHOD
    problem.derivatives.method, problem.derivatives.order = "auto", "second"
    spans = list(pairwise([0, *(end for _, end in phases)]))
    _set_functions(problem, case, [float(case.price(start)) for start, _ in spans])
    for index, ((kind, _), span) in enumerate(zip(phases, spans, strict=True)):
        _set_phase(problem, index, case, kind, span)
        problem.mesh.phase[index].collocation_points = segments * [POINTS]
        problem.mesh.phase[index].fraction = segments * [1 / segments]
    first, last = problem.bounds.phase[0].initial_state, problem.bounds.phase[-1].final_state
    first.lower[:] = first.upper[:] = case.initial
    if case.terminal:
        last.lower[:] = last.upper[:] = case.terminal
    problem.bounds.discrete.lower[:] = problem.bounds.discrete.upper[:] = 0
    return problem


def _set_phase(problem: Problem, index: int, case: Case, kind: str, span: Any) -> None:
    bounds, guess = problem.bounds.phase[index], problem.guess.phase[index]
    for bound, time in zip((bounds.initial_time, bounds.final_time), span, strict=True):
        slack = 0 if time in (*case.prices, case.horizon) else 0.5
        bound.lower, bound.upper = time - slack, time + slack
    bounds.control.lower[:], bounds.control.upper[:] = BOUNDS[kind]
    guess.time = span
    guess.state = np.full((len(case.initial), 2), case.guess)
    guess.control = np.full((1, 2), np.mean(BOUNDS[kind]))


def _set_functions(problem: Problem, case: Case, prices: list[float]) -> None:
    def objective(arg: Any) -> None:
        arg.objective = sum(phase.integral[0] for phase in arg.phase)

    def continuous(arg: Any) -> None:
        for index in arg.phase_list:
            phase = arg.phase[index]
            gain = case.gain(phase.state, phase.control[0], prices[index])
            phase.dynamics[:] = case.rates(phase.state, phase.control[0])
            phase.integrand[:] = [exp(-case.discount * phase.time) * gain]

    def links(arg: Any) -> None:
        arg.discrete = [
            gap
            for one, two in pairwise(arg.phase)
            for gap in (one.final_time - two.initial_time, *(one.final_state - two.initial_state))
        ]

    problem.functions.objective, problem.functions.continuous = objective, continuous
    if len(prices) > 1:
        problem.functions.discrete = links
