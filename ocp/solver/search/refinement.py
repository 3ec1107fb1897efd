"""Problems whose controls move in steps or under a ramp, for which the mesh is the answer.

Steps make the problem finite, so the program is exact once the states are resolved. Under a ramp
the optimum may switch endlessly, so the mesh is refined until the objective has settled.
"""

import logging
from dataclasses import replace

import numpy as np

from ocp.core.outcome import Check
from ocp.solver.checks.candidate import Candidate, on_bounds
from ocp.solver.checks.conditions import admissibility
from ocp.solver.checks.ramps import overspeed, ramping
from ocp.solver.checks.residuals import Residuals, worst
from ocp.solver.direct.mesh import split
from ocp.solver.direct.solve import DirectSolution, NotConverged, solve_mesh
from ocp.solver.model.mode import Setting, modes_of
from ocp.solver.model.path import Indices, Path
from ocp.solver.model.system import System
from ocp.solver.settings import HAMILTONIAN_LIMIT, MAX_MESH_ROUNDS, MESH_LIMIT, MESH_TOLERANCE

log = logging.getLogger(__name__)


def approximated(direct: DirectSolution) -> Candidate:
    """A problem with no linear control, solved as if under a ramp that never binds.

    A cost such as E^1.5 makes the control leave its bound in a way that no polynomial follows.
    """
    problem = direct.system.problem
    controls = tuple(replace(control, ramp=np.inf, initial=None) for control in problem.controls)
    system = replace(direct.system, problem=replace(problem, controls=controls))
    return converge(replace(direct, system=system))


def converge(direct: DirectSolution) -> Candidate:
    """The last path of the refinement: the first that passes its checks, if any does."""
    system = direct.system
    stepped = all(control.step is not None for control in system.problem.controls)
    candidate = Candidate(system, direct.path, direct.objective, (), approximate=True)
    guess = direct.path.with_degree(8) if stepped else split(direct.path, _bends(direct))
    halved, gains = False, list[float]()
    for _ in range(MAX_MESH_ROUNDS):
        try:
            previous, direct = direct, solve_mesh(system, guess, MESH_TOLERANCE, exact=True)
        except NotConverged:
            break
        size = max(abs(direct.objective), 1e-2 * direct.objective_scale)
        change = abs(direct.objective - previous.objective) / size
        candidate, residuals = examine(direct)
        sound = candidate.passed
        if not stepped:
            # Only halving every cell shows that nothing is left to gain anywhere.
            settled = Check("refinement", change if halved else np.inf, MESH_LIMIT)
            candidate = replace(candidate, checks=(*candidate.checks, settled), approximate=True)
        gains += [check.value for check in candidate.checks if check.name == "hamiltonian"]
        log.info("%d cells: objective changed by %.1e; %s", len(guess), change, candidate.verdict)
        if candidate.passed or _hopeless(gains):
            break
        halved = not stepped and not halved and sound and change < 3 * MESH_LIMIT
        parts = np.maximum(_rough(residuals), 1 if stepped else 2 if halved else _bends(direct))
        guess = split(direct.path, parts + (parts == 1).all())
    return candidate


def _hopeless(gains: list[float]) -> bool:
    """No mesh mends a Hamiltonian that stays far higher elsewhere: the optimum is to pulse."""
    return bool(gains) and gains[-1] > max(
        1e3 * HAMILTONIAN_LIMIT, 0.7 * gains[-2] if gains[1:] else 3e3 * HAMILTONIAN_LIMIT
    )


def examine(direct: DirectSolution) -> tuple[Candidate, Residuals]:
    system, path = direct.system, _relabelled(direct.system, direct.path)
    objective, residuals = system.objective(path.with_degree(12)), Residuals(system, path)
    checks = admissibility(residuals, objective, MESH_LIMIT)
    checks.append(Check("stationarity", direct.residual, MESH_LIMIT))
    ramps = {control.ramp for control in system.problem.controls} - {None}
    if np.inf in ramps:
        checks.append(Check("hamiltonian", worst(residuals.better_elsewhere()), HAMILTONIAN_LIMIT))
    elif ramps:
        checks.append(Check("ramp", worst(overspeed(system, path)), MESH_LIMIT))
    return Candidate(system, path, objective, tuple(checks)), residuals


def _relabelled(system: System, path: Path) -> Path:
    """The path with its ramps marked, and its controls exactly on the bounds that they rest on."""
    eq, settings = system.equations, np.where(ramping(system, path), Setting.RAMP, path.settings)
    # A step between its bounds is interior, even where a constraint has set it.
    active = path.active & any(control.step is None for control in system.problem.controls)
    snapped = on_bounds(system, replace(path, modes=modes_of(settings, active)))
    # A step cannot follow a bound that moves, so only rounding is snapped away.
    moved = np.abs(snapped.values - path.values)[..., eq.U] / system.scales.controls
    close = (moved < 1e-9).all(axis=(1, 2), keepdims=True)
    return replace(snapped, values=np.where(close, snapped.values, path.values))


def _rough(residuals: Residuals) -> Indices:
    """Parts for the cells whose states are unresolved, or that break a condition between nodes."""
    path, eq = residuals.path, residuals.eq
    error = (residuals.defects[..., eq.X]).max(axis=(1, 2))
    unresolved = np.minimum((error / 1e-9) ** (1 / residuals.coarse.basis.degree), 6)
    stiff = path.widths * residuals.sizes.rate / 4
    limits = [
        residuals.constraint_violation,
        residuals.beyond(Setting.LOWER),
        residuals.beyond(Setting.UPPER),
    ]
    broken = 3 * (np.dstack(limits).max(axis=(1, 2)) > MESH_LIMIT / 3)
    return np.asarray(np.ceil(np.clip(np.max([unresolved, stiff, broken], axis=0), 1, 16)), int)


def _bends(direct: DirectSolution) -> Indices:
    """Parts for the cells beside a bend or jump in a control, where the mesh loses most value."""
    system, path = direct.system, direct.path
    moving = [control.step is None for control in system.problem.controls]
    controls = (path.values[..., system.equations.U] / system.scales.controls)[..., moving]
    slopes = (controls[:, -1] - controls[:, 0]) / path.widths[:, None]
    spans = np.maximum(path.widths[1:], path.widths[:-1])
    jumps = np.abs(controls[1:, 0] - controls[:-1, -1])
    bends = np.abs(np.diff(slopes, axis=0)) * spans[:, None] + jumps
    loss = np.pad(bends.max(axis=1) * spans * system.scales.rate, 1)
    loss = np.maximum(loss[1:], loss[:-1])
    return np.asarray(1 + 2 * (loss > max(0.03 * loss.max(), 1e-7)))
