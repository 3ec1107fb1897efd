"""Problems whose controls move in steps or under a ramp, for which the mesh is the answer.

Steps make the problem finite, so the program is exact once the states are resolved. Under a ramp
the optimum may switch endlessly, so the mesh is refined until the objective has settled.
"""

from dataclasses import replace

import numpy as np

from ocp.core.outcome import Check
from ocp.solver.checks.candidate import Candidate, on_bounds
from ocp.solver.checks.conditions import admissibility
from ocp.solver.checks.residuals import Evidence, worst
from ocp.solver.checks.ramps import overspeed, ramping
from ocp.solver.direct.solve import Draft, NoDraft, solve_mesh
from ocp.solver.direct.mesh import split
from ocp.solver.model.path import Indices, Path, Setting
from ocp.solver.model.system import System

SETTLED = 1e-7  # the most that halving every cell may change the objective
LEEWAY = 1e-7  # on inequalities, which the program imposes only at its nodes
GAIN = 1e-6  # what the Hamiltonian may still gain at any time
TOLERANCE = 1e-12
MAX_ROUNDS = 16


def approximated(draft: Draft) -> Candidate:
    """A problem with no linear control, solved as if under a ramp that never binds.

    A cost such as E^1.5 makes the control leave its bound in a way that no polynomial follows.
    """
    problem = draft.system.problem
    controls = tuple(replace(control, ramp=np.inf, initial=None) for control in problem.controls)
    system = replace(draft.system, problem=replace(problem, controls=controls))
    return converge(replace(draft, system=system))


def converge(draft: Draft) -> Candidate:
    """The last path of the refinement: the first that passes its checks, if any does."""
    system = draft.system
    stepped = all(control.step is not None for control in system.problem.controls)
    candidate = Candidate(system, draft.path, draft.objective, (), approximate=True)
    guess = draft.path.with_degree(8) if stepped else split(draft.path, _bends(draft))
    halved, gains = False, list[float]()
    for _ in range(MAX_ROUNDS):
        try:
            previous, draft = draft, solve_mesh(system, guess, TOLERANCE, exact=True)
        except NoDraft:
            break
        size = max(abs(draft.objective), 1e-2 * draft.stake)
        change = abs(draft.objective - previous.objective) / size
        candidate, evidence = examine(draft)
        sound = candidate.passed
        if not stepped:
            # Only halving every cell shows that nothing is left to gain anywhere.
            settled = Check("refinement", change if halved else np.inf, SETTLED)
            candidate = replace(candidate, checks=(*candidate.checks, settled), approximate=True)
        gains += [check.value for check in candidate.checks if check.name == "hamiltonian"]
        if candidate.passed or _hopeless(gains):
            break
        halved = not stepped and not halved and sound and change < 3 * SETTLED
        parts = np.maximum(_rough(evidence), 1 if stepped else 2 if halved else _bends(draft))
        guess = split(draft.path, parts + (parts == 1).all())
    return candidate


def _hopeless(gains: list[float]) -> bool:
    """No mesh mends a Hamiltonian that stays far higher elsewhere: the optimum is to pulse."""
    return bool(gains) and gains[-1] > max(1e3 * GAIN, 0.7 * gains[-2] if gains[1:] else 3e3 * GAIN)


def examine(draft: Draft) -> tuple[Candidate, Evidence]:
    system, path = draft.system, _relabelled(draft.system, draft.path)
    objective, evidence = system.objective(path.with_degree(12)), Evidence(system, path)
    checks = admissibility(evidence, objective, LEEWAY)
    checks.append(Check("stationarity", draft.residual, LEEWAY))
    ramps = {control.ramp for control in system.problem.controls} - {None}
    if np.inf in ramps:
        checks.append(Check("hamiltonian", worst(evidence.better_elsewhere()), GAIN))
    elif ramps:
        checks.append(Check("ramp", worst(overspeed(system, path)), LEEWAY))
    return Candidate(system, path, objective, tuple(checks)), evidence


def _relabelled(system: System, path: Path) -> Path:
    """The path with its ramps marked, and its controls exactly on the bounds that they rest on."""
    eq, modes = system.equations, path.modes.copy()
    modes[:, : eq.nu][ramping(system, path)] = Setting.RAMP
    # A step between its bounds is interior, even where a constraint has set it.
    modes[:, eq.nu :] *= any(control.step is None for control in system.problem.controls)
    snapped = on_bounds(system, replace(path, modes=modes))
    # A step cannot follow a bound that moves, so only rounding is snapped away.
    moved = np.abs(snapped.values - path.values)[..., eq.U] / system.scales.controls
    close = (moved < 1e-9).all(axis=(1, 2), keepdims=True)
    return replace(snapped, values=np.where(close, snapped.values, path.values))


def _rough(evidence: Evidence) -> Indices:
    """Parts for the cells whose states are unresolved, or that break a condition between nodes."""
    path, eq = evidence.path, evidence.eq
    error = (evidence.defects[..., eq.X]).max(axis=(1, 2))
    unresolved = np.minimum((error / 1e-9) ** (1 / evidence.coarse.basis.degree), 6)
    stiff = path.widths * evidence.sizes.rate / 4
    limits = [evidence.breach, evidence.beyond(Setting.LOWER), evidence.beyond(Setting.UPPER)]
    broken = 3 * (np.dstack(limits).max(axis=(1, 2)) > LEEWAY / 3)
    return np.asarray(np.ceil(np.clip(np.max([unresolved, stiff, broken], axis=0), 1, 16)), int)


def _bends(draft: Draft) -> Indices:
    """Parts for the cells beside a bend or jump in a control, where the mesh loses most value."""
    system, path = draft.system, draft.path
    moving = [control.step is None for control in system.problem.controls]
    controls = (path.values[..., system.equations.U] / system.scales.controls)[..., moving]
    slopes = (controls[:, -1] - controls[:, 0]) / path.widths[:, None]
    spans = np.maximum(path.widths[1:], path.widths[:-1])
    jumps = np.abs(controls[1:, 0] - controls[:-1, -1])
    bends = np.abs(np.diff(slopes, axis=0)) * spans[:, None] + jumps
    loss = np.pad(bends.max(axis=1) * spans * system.scales.rate, 1)
    loss = np.maximum(loss[1:], loss[:-1])
    return np.asarray(1 + 2 * (loss > max(0.03 * loss.max(), 1e-7)))
