"""The optimum on a mesh, by IPOPT, as accurate in its last year as in its first.

IPOPT's tolerance is in present value, so it cannot see a tail that discounting, or a vanishing
state, has made faint. That tail is solved again as a problem of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ocp.core.expression import Array
from ocp.solver.direct.transcription import Opening, Transcription
from ocp.solver.model.path import Path, Setting, join
from ocp.solver.model.scaling import gauge, stakes_ahead
from ocp.solver.model.system import System

FAINT = 1e-3  # stakes below this share of a window's own are left to the next window
TIGHT = 2e-5  # a constraint with less relative slack than this counts as active
UNSEEN = 1e-7
MAX_WINDOWS = 200
MAX_UNKNOWNS = 150_000


class NoDraft(Exception):
    """IPOPT stopped short, with this status, at `path`, which may keep every condition."""

    def __init__(self, status: str, path: Path, admissible: bool = False) -> None:
        super().__init__(status)
        self.status, self.path, self.admissible = status, path, admissible


@dataclass(frozen=True)
class Draft:
    system: System
    path: Path  # its modes say what is on a bound
    objective: float
    stake: float  # the present value of a typical change in the states
    residual: float  # of the program's optimality conditions, in current value


def solve_mesh(system: System, guess: Path, tolerance: float = 1e-10, exact: bool = False) -> Draft:
    """Solve on the mesh of `guess`. The residual is measured only if the draft is to be `exact`."""
    if guess.values.size / 2 > MAX_UNKNOWNS:
        raise NoDraft("Mesh_Too_Large", guess)
    try:
        parts = list(_windows(system, guess, tolerance, exact, 0 if system.free_end else UNSEEN))
    except _Shortsighted:
        parts = list(_windows(system, guess, tolerance, exact, 0))
    path = join([part for part, _ in parts])
    stake = float(stakes_ahead(system, path).max())
    return Draft(
        system, path, system.objective(path), stake, max(residual for _, residual in parts)
    )


class _Shortsighted(Exception):
    """Windows that stopped short of the end have led to where it cannot be reached."""


def _windows(
    system: System, guess: Path, tolerance: float, exact: bool, unseen: float
) -> Iterator[tuple[Path, float]]:
    """The part that each window settles, with its residual.

    The first runs to the end. To keep the cost linear, later ones stop at `unseen` stakes.
    """
    opening, reach, shortened, rescaled = Opening.of(system), len(guess), False, False
    for remaining in range(MAX_WINDOWS, 0, -1):
        nlp = Transcription(system, guess[:reach], opening, closing=reach == len(guess))
        if nlp.crossed:
            raise _Shortsighted if shortened else NoDraft("Bounds_Cross", guess)
        point = nlp.solve(tolerance)
        path = nlp.path(point)
        if not point.converged:
            raise (
                _Shortsighted if shortened else NoDraft(point.status, path, point.violation < 1e-9)
            )
        ahead = stakes_ahead(system, path)
        cut = _clear_cells(system, path, ahead / nlp.stake) if remaining > 1 else reach
        # Keeping nothing asks for a better scale, which is worth one try.
        cut, rescaled = cut or reach * rescaled, not cut
        if reach < len(guess) and cut > 0.7 * reach:
            reach = len(guess)
            continue
        if cut:
            residual = (nlp.residuals(point) / ahead)[:cut].max() if exact else 0.0
            yield labelled(system, path[:cut], 1e-7 if exact else 1e-3), float(residual)
            opening = Opening.after(system, path[:cut])
        if cut == len(guess):
            return
        guess = join([path[cut:], guess[reach:]])
        ahead = stakes_ahead(system, guess)
        seen = np.count_nonzero(~(ahead < unseen * (1e-3 if exact else 1) * ahead[0]))
        reach = min(int(seen) + 4, len(guess)) if remaining > 2 else len(guess)
        shortened |= reach < len(guess)


def _clear_cells(system: System, path: Path, stakes: Array) -> int:
    """How many cells to keep: up to the last that mattered, and on to the end of its step."""
    clear = np.flatnonzero(stakes > FAINT)
    if not len(clear):
        return 0 if stakes.max() > 1e-200 else len(path)
    whole = np.ones(len(path) + 1, bool)
    for step in (c.step for c in system.problem.controls if c.step is not None):
        whole[1:-1] &= np.diff(path.steps(step)) > 0
    return int(clear[-1] + 1 + np.argmax(whole[clear[-1] + 1 :]))


def labelled(system: System, path: Path, leeway: float = 1e-3) -> Path:
    """Mark what is on a bound. The barrier keeps a control the further off, the less it presses."""
    eq, modes, probe = system.equations, path.modes.copy(), system.probe(path)
    controls, sizes = path.values[..., eq.U], gauge(system, path)
    pressure = path.basis.weights @ probe["switching"] / sizes.switching
    near = np.clip(np.abs(pressure), 1e-4 * leeway, leeway) * system.scales.controls
    for setting, bound in ((Setting.UPPER, probe["upper"]), (Setting.LOWER, probe["lower"])):
        room = (setting * (bound - controls)).mean(axis=1)
        modes[:, : eq.nu][room < near] = setting
    slack = probe["slack"] / sizes.slack[:, None]
    gaps = np.where(eq.steering[0] > 0, slack[:, [0, -1]].max(axis=1), path.basis.weights @ slack)
    modes[:, eq.nu :] = gaps < TIGHT
    return replace(path, modes=modes)
