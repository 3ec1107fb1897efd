"""The optimum on a mesh, by IPOPT, as accurate in its last year as in its first.

IPOPT's tolerance is in present value, so it cannot see a tail that discounting, or a vanishing
state, has made faint. That tail is solved again as a problem of its own.
"""

from dataclasses import dataclass, replace

import numpy as np

from ocp.core.expression import Array
from ocp.solver.path import Path, Setting, join
from ocp.solver.scaling import gauge
from ocp.solver.system import System
from ocp.solver.transcription import Opening, Transcription

FAINT = 1e-3  # stakes below this share of a window's own are left to the next window
TIGHT = 2e-5  # a constraint with less relative slack than this counts as active
MAX_WINDOWS = 120
MAX_UNKNOWNS = 150_000


class NoDraft(Exception):
    """IPOPT stopped short, with this status, at `path`."""

    def __init__(self, status: str, path: Path) -> None:
        super().__init__(status)
        self.status, self.path = status, path


@dataclass(frozen=True)
class Draft:
    path: Path  # its modes say what is on a bound
    objective: float
    stake: float  # the present value of a typical change in the states
    residual: float  # of the program's optimality conditions, in current value


def solve_mesh(system: System, guess: Path, tolerance: float = 1e-10, exact: bool = False) -> Draft:
    """Solve on the mesh of `guess`. The residual is measured only if the draft is to be `exact`."""
    if guess.values.size / 2 > MAX_UNKNOWNS:
        raise NoDraft("Mesh_Too_Large", guess)
    opening, parts, residual = Opening.of(system), [], 0.0
    for window in range(MAX_WINDOWS):
        nlp = Transcription(system, guess, opening)
        if (nlp.variables.bounds[0] > nlp.variables.bounds[1]).any():
            raise NoDraft("Bounds_Cross", guess)
        point = nlp.solve(tolerance)
        path = nlp.path(point)
        if not point.converged:
            raise NoDraft(point.status, join([*parts, path]))
        probe = system.probe(path)
        sizes = gauge(system, path, probe)
        stakes = sizes.stake * system.discounting(path, probe)[:, 0]
        cut = (
            _clear_cells(system, path, stakes / nlp.stake)
            if window < MAX_WINDOWS - 1
            else len(path)
        )
        parts.append(labelled(system, path, 1e-7 if exact else 1e-3)[:cut])
        if exact and cut:
            seen = np.maximum.accumulate(stakes[::-1])[::-1]
            residual = max(residual, float((nlp.residuals(point) / seen)[:cut].max()))
        if cut == len(path):
            break
        guess, opening = path[cut:], _opening(system, path, cut) if cut else opening
    path = join(parts)
    if len(parts) > 1:
        probe = system.probe(path)
        stakes = gauge(system, path, probe).stake * system.discounting(path, probe)[:, 0]
    return Draft(path, system.objective(path, probe), float(stakes.max()), residual)


def _clear_cells(system: System, path: Path, stakes: Array) -> int:
    """How many cells to keep: up to the last that mattered, and on to the end of its step."""
    clear = np.flatnonzero(stakes > FAINT)
    if not len(clear):
        return 0 if stakes.max() > 1e-200 else len(path)
    whole = np.ones(len(path) + 1, bool)
    for step in (c.step for c in system.problem.controls if c.step is not None):
        whole[1:-1] &= np.diff(np.floor((path.starts + path.widths / 2) / step)) > 0
    return int(clear[-1] + 1 + np.argmax(whole[clear[-1] + 1 :]))


def _opening(system: System, path: Path, cut: int) -> Opening:
    last = path.values[cut - 1, -1]
    return Opening(last[system.equations.X], tuple(last[system.equations.U].tolist()))


def labelled(system: System, path: Path, leeway: float = 1e-3) -> Path:
    """Mark what is on a bound. The barrier keeps a control the further off, the less it presses."""
    eq, modes, probe = system.equations, path.modes.copy(), system.probe(path)
    controls, sizes = path.values[..., eq.U], gauge(system, path, probe)
    pressure = path.basis.weights @ probe["switching"] / sizes.switching
    near = np.clip(np.abs(pressure), 1e-4 * leeway, leeway) * system.scales.controls
    for setting, bound in ((Setting.UPPER, probe["upper"]), (Setting.LOWER, probe["lower"])):
        room = (setting * (bound - controls)).mean(axis=1)
        modes[:, : eq.nu][room < near] = setting
    slack = probe["slack"] / sizes.slack[:, None]
    gaps = np.where(eq.steering[0] > 0, slack[:, [0, -1]].max(axis=1), path.basis.weights @ slack)
    modes[:, eq.nu :] = gaps < TIGHT
    return replace(path, modes=modes)
