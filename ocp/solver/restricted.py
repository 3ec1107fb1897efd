"""Problems whose controls move in steps or under a ramp, for which the mesh is the answer.

Steps make the problem finite, so the program is exact once the states are resolved. Under a ramp
the optimum may switch endlessly, so the mesh is refined until the objective has settled.
"""

from dataclasses import replace

import numpy as np

from ocp.core.outcome import Check
from ocp.solver.checks import admissibility
from ocp.solver.draft import Draft, NoDraft, solve_mesh
from ocp.solver.evidence import Evidence, worst
from ocp.solver.exact import Candidate, on_bounds
from ocp.solver.mesh import split
from ocp.solver.path import Indices, Path, Setting, runs
from ocp.solver.structure import BLUR
from ocp.solver.system import System

SETTLED = 1e-7  # the most that halving every cell may change the objective
LEEWAY = 1e-7  # on inequalities, which the program imposes only at its nodes
TOLERANCE = 1e-12
MAX_ROUNDS = 16


def converge(system: System, draft: Draft) -> Candidate:
    """The last path of the refinement: the first that passes its checks, if any does."""
    stepped = all(control.step is not None for control in system.problem.controls)
    guess, everywhere = draft.path.with_degree(8 if stepped else 3), False
    candidate = Candidate(system, draft.path, draft.objective, (), approximate=True)
    for attempt in range(MAX_ROUNDS):
        try:
            finer = solve_mesh(system, guess, TOLERANCE, exact=True)
        except NoDraft:
            break
        change = abs(finer.objective - draft.objective) / max(
            abs(finer.objective), 1e-2 * finer.stake
        )
        draft = finer
        candidate, evidence = examine(
            system, draft, None if stepped else change if everywhere else np.inf
        )
        if candidate.passed:
            break
        everywhere = not stepped and not everywhere and change < SETTLED and attempt > 0
        parts = np.maximum(
            _rough(evidence), 2 if everywhere else 1 if stepped else _bends(system, candidate.path)
        )
        if (parts == 1).all():
            parts += 1
        guess = split(draft.path, parts)
    return candidate


def examine(system: System, draft: Draft, change: float | None) -> tuple[Candidate, Evidence]:
    path = _relabelled(system, draft.path)
    objective, evidence = system.objective(path.with_degree(12)), Evidence(system, path)
    checks = [
        *admissibility(evidence, objective, LEEWAY),
        Check("stationarity", draft.residual, 1e-7),
    ]
    if any(control.ramp is not None for control in system.problem.controls):
        checks.append(Check("ramp", worst(_ramping(system, path)[1]), LEEWAY))
    if change is not None:
        checks.append(Check("refinement", float(change), SETTLED))
    return Candidate(
        system, path, objective, tuple(checks), approximate=change is not None
    ), evidence


def _ramping(system: System, path: Path) -> tuple[Indices, np.ndarray]:
    """For each cell and control: whether it moves as fast as it may, and by how much it is faster."""
    controls = path.values[..., system.equations.U]
    excess, fast = np.full(controls[:, 0].shape, -np.inf), np.zeros(controls[:, 0].shape, int)
    for k, control in enumerate(system.problem.controls):
        if control.ramp is None:
            continue
        first, last = controls[:, 0, k], controls[:, -1, k]
        before = np.append(first[0] if control.initial is None else control.initial, last[:-1])
        reach = control.ramp * (control.step or path.widths)
        moved = np.abs(first - before) + np.abs(last - first)
        excess[:, k], fast[:, k] = (
            (moved - reach) / system.scales.controls[k],
            moved > (1 - 1e-3) * reach,
        )
        if control.step is not None:
            steps = np.floor((path.starts + path.widths / 2) / control.step)
            fast[:, k] = fast[np.searchsorted(steps, steps), k]
    return fast, excess


def _relabelled(system: System, path: Path) -> Path:
    """The path with its ramps marked."""
    eq, modes = system.equations, path.modes.copy()
    settings = modes[:, : eq.nu]
    settings[(_ramping(system, path)[0] > 0) & (settings == Setting.FREE)] = Setting.RAMP
    for k in np.flatnonzero(
        [c.ramp is not None and c.step is None for c in system.problem.controls]
    ):
        for first, stop in runs(settings[:, k] == Setting.FREE):
            # A corner that falls inside a cell slows that cell, which is still part of the ramp.
            if stop - first <= BLUR and Setting.RAMP in settings[max(first - 1, 0) : stop + 1, k]:
                settings[first:stop, k] += Setting.RAMP * (settings[first:stop, k] == Setting.FREE)
    # A step between its bounds is interior, even where a constraint has set it.
    modes[:, eq.nu :] *= any(control.step is None for control in system.problem.controls)
    labelled = replace(path, modes=modes)
    snapped = on_bounds(system, labelled).values
    # A step cannot follow a bound that moves, so only rounding is snapped away.
    close = (
        np.abs(snapped - path.values).max(axis=1, keepdims=True)[..., eq.U]
        < 1e-9 * system.scales.controls
    )
    values = path.values.copy()
    values[..., eq.U] = np.where(close, snapped[..., eq.U], values[..., eq.U])
    return replace(labelled, values=values)


def _rough(evidence: Evidence) -> Indices:
    """Parts for the cells whose states are unresolved, or that break a condition between nodes."""
    system, path, eq = evidence.system, evidence.path, evidence.eq
    states = path.values[..., eq.X]
    change = path.widths[:, None, None] * (path.basis.integral @ evidence.probe["flow"][..., eq.X])
    error = (np.abs(states - states[:, :1] - change) / system.scales.states).max(axis=(1, 2))
    parts = np.ceil(np.minimum((error / 1e-9) ** (1 / evidence.coarse.basis.degree), 6))
    parts = np.maximum(parts, np.ceil(path.widths * evidence.sizes.rate / 4))
    broken = np.dstack(
        [evidence.breach, evidence.beyond(Setting.LOWER), evidence.beyond(Setting.UPPER)]
    )
    return np.asarray(
        np.clip(np.maximum(parts, 3 * (broken.max(axis=(1, 2)) > LEEWAY / 3)), 1, 16), int
    )


def _bends(system: System, path: Path) -> Indices:
    """Parts for the cells beside a bend or jump in a control, where the mesh loses most value."""
    controls = path.values[..., system.equations.U] / system.scales.controls
    slopes = (controls[:, -1] - controls[:, 0]) / path.widths[:, None]
    spans = np.maximum(path.widths[1:], path.widths[:-1])[:, None]
    moving = [control.step is None for control in system.problem.controls]
    bends = (np.abs(np.diff(slopes, axis=0)) * spans + np.abs(controls[1:, 0] - controls[:-1, -1]))[
        :, moving
    ]
    loss = np.pad(bends.max(axis=1) * spans[:, 0] * system.scales.rate, 1)
    loss = np.maximum(loss[1:], loss[:-1])
    return np.asarray(1 + 2 * (loss > max(0.03 * loss.max(), 1e-7)))
