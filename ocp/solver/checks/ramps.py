"""How fast the controls of a path move, beside what their ramps allow."""

import numpy as np

from ocp.core.expression import Array
from ocp.solver.model.equations import Mask
from ocp.solver.model.mode import Setting
from ocp.solver.model.path import Path, runs
from ocp.solver.model.system import System
from ocp.solver.settings import CORNER_CELLS


def _moves(system: System, path: Path) -> tuple[Array, Array]:
    """By cell and control: how far it moves, and how far it may."""
    controls = path.values[..., system.equations.U]
    first, last = controls[:, 0], controls[:, -1]
    before, allowed = np.vstack([first[:1], last[:-1]]), np.full(first.shape, np.inf)
    for k, control in enumerate(system.problem.controls):
        if control.ramp is not None:
            allowed[:, k] = control.ramp * (control.step or path.widths)
        if control.initial is not None:
            before[0, k] = control.initial
    return np.abs(first - before) + np.abs(last - first), allowed


def overspeed(system: System, path: Path) -> Array:
    moved, allowed = _moves(system, path)
    return np.asarray((moved - allowed) / system.scales.controls)


def ramping(system: System, path: Path) -> Mask:
    """By cell and control: whether it is off its bounds and moves as fast as it may."""
    moved, allowed = _moves(system, path)
    free = path.settings == Setting.FREE
    fast = moved > (1 - 1e-3) * allowed
    for k, control in enumerate(system.problem.controls):
        if control.step is not None:
            steps = path.steps(control.step)
            fast[:, k] = fast[np.searchsorted(steps, steps), k]
        elif control.ramp is not None:
            for first, stop in runs(free[:, k] & ~fast[:, k]):
                if stop - first <= CORNER_CELLS and fast[max(first - 1, 0) : stop + 1, k].any():
                    fast[first:stop, k] = True
    return np.asarray(fast & free)
