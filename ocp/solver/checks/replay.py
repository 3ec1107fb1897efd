"""An independent integration of a path's controls, by Dormand and Prince's Runge-Kutta method.

    dx/dt = f(t, x, u(t)),    dJ/dt = exp(−∫ δ)·L(t, x, u(t)).

Every element is integrated from its own first state, all at once, and the gaps are added up. One
pass from the start would blame a right answer for the growth of rounding along an unstable path.
"""

import numpy as np
from scipy.integrate import DOP853

from ocp.core.expression import Array
from ocp.solver.model.path import Path
from ocp.solver.model.system import System
from ocp.solver.settings import MAX_REPLAY_STEPS, REPLAY_TOLERANCE


def replay(system: System, path: Path, objective_scales: Array) -> tuple[float, float]:
    """The summed gaps in the states, relative to their sizes, and the objective that results."""
    eq, count = system.equations, len(path)
    states = path.values[..., eq.X]
    sizes = np.column_stack(
        [np.tile(system.scales.states, (count, 1)), objective_scales, np.ones(count)]
    )
    ends = _integrate(system, path, sizes)
    reached = states[:, 0] + ends[:, : eq.n]
    gaps = np.abs(reached - np.vstack([states[1:, 0], states[-1:, -1]])) / system.scales.states
    factors = np.exp(-np.append(0, np.cumsum(ends[:, -1])))
    objective = factors[:-1] @ ends[:, -2] + factors[-1] * system.final(path)["value"][0]
    return float(gaps.sum(axis=0).max()), float(objective)


def _integrate(system: System, path: Path, sizes: Array) -> Array:
    """The change on each element in the states, the value and ∫ discount."""
    eq, point = system.equations, system.nodes(path)[:, 0].copy()
    time, states, controls = point[:, 0], point[:, 1:][:, eq.X], point[:, 1:][:, eq.U]
    first, level, pace = states.copy(), controls.copy(), path.widths[:, None] / sizes
    # Powers about the middle are quicker than the barycentric form, and accurate enough.
    powers = np.arange(path.basis.degree + 1)
    series = (path.basis.to_powers @ (path.values[..., eq.U] - level[:, None])).transpose(0, 2, 1)
    run, found = eq.plain.bind(point)

    def rates(share: float, scaled: Array) -> Array:
        change = scaled.reshape(sizes.shape) * sizes
        time[:] = path.starts + share * path.widths
        states[:] = first + change[:, : eq.n]
        controls[:] = level + series @ (2 * share - 1) ** powers
        run()
        found[:, -2] *= np.exp(-change[:, -1])
        return (found * pace).ravel()

    if not np.isfinite(rates(0.0, np.zeros(sizes.size))).all():
        return np.full(sizes.shape, np.nan)
    stepper = DOP853(
        rates,
        0,
        np.zeros(sizes.size),
        1,
        rtol=REPLAY_TOLERANCE,
        atol=REPLAY_TOLERANCE,
        first_step=0.15,
    )
    for _ in range(MAX_REPLAY_STEPS):
        if stepper.step() or stepper.status != "running":
            break
    return np.asarray(
        stepper.y.reshape(sizes.shape) * sizes if stepper.status == "finished" else sizes * np.nan
    )
