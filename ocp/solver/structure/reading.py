"""Reading the switching structure off a direct solution.

Each cell is labelled by the bound or the constraints that hold its control. A linear control that
is free for only a cell or two is switching: the switch is put where ∫ u dt stays what it was.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ocp.core.expression import Array
from ocp.solver.model.mode import Setting, modes_of
from ocp.solver.model.path import Indices, Path, runs
from ocp.solver.model.scaling import local_scales
from ocp.solver.model.structure import Phase, Structure
from ocp.solver.model.system import Probe, System
from ocp.solver.settings import ACTIVE_SLACK, SWITCH_CELLS

HELD = len(Setting)  # labels from here on stand for sets of active constraints


class Stretch(NamedTuple):
    label: int
    start: float


def read_structure(system: System, path: Path) -> Structure:
    eq, probe = system.equations, system.probe(path)
    sets, labels = _labels(system, path)
    tracks = [_track(system, path, probe, labels[:, k], k) for k in range(eq.nu)]
    edges = system.edges[:-1]
    starts = np.unique(np.concatenate([edges, *([s.start for s in track] for track in tracks)]))
    starts = starts[starts < path.end]
    settings = np.column_stack([_labels_at(track, starts) for track in tracks])
    active = sets[np.maximum(settings - HELD + 1, 0)].any(axis=1)
    modes = modes_of(np.where(settings >= HELD, Setting.FREE, settings), np.asarray(active))
    ends, pieces = [*starts[1:].tolist(), path.end], system.piece_at(starts).tolist()
    phases = map(Phase, modes, pieces, starts.tolist(), ends)
    structure = Structure((), _terminal(system, path)).having(phases)
    return _with_touches(system, path, probe, structure)


def _labels(system: System, path: Path) -> tuple[Indices, Indices]:
    """The distinct sets of active constraints, none first, and the labels by cell and control."""
    eq = system.equations
    settings = path.settings
    if not eq.ng:
        return np.zeros((1, 0), int), settings
    holding = path.active[:, None] & eq.acts_on.T & (settings == Setting.FREE)[..., None]
    listed = np.vstack([np.zeros(eq.ng, int), holding.reshape(-1, eq.ng)])
    sets, which = np.unique(listed, axis=0, return_inverse=True)
    which = which.ravel()[1:].reshape(settings.shape)
    return sets, np.where(which > 0, HELD + which - 1, settings)


def _labels_at(track: list[Stretch], times: Array) -> Indices:
    labels, starts = map(np.array, zip(*track, strict=True))
    return np.asarray(labels[np.searchsorted(starts, times, "right") - 1])


def _track(system: System, path: Path, probe: Probe, labels: Indices, k: int) -> list[Stretch]:
    """One control's arcs. A linear control that is free only briefly is switching, or pulsing."""
    eq, track = system.equations, []
    for first, stop in runs(labels):
        if labels[first] != Setting.FREE or not eq.linear[k] or stop - first > SWITCH_CELLS:
            track.append(Stretch(int(labels[first]), path.starts[first]))
        else:
            track += _sharpened(path, probe, labels, k, eq.U.start + k, first, stop)
    return _apart(system, path, track, k)


def _apart(system: System, path: Path, track: list[Stretch], k: int) -> list[Stretch]:
    """Keep this control's switches off those of the others, which only the mesh made coincide."""
    nudge, moved = k * 1e-6 * path.widths.min(), track[:1]
    for before, own in pairwise(track):
        loose = max(before.label, own.label) < HELD and own.start not in system.edges
        moved.append(Stretch(own.label, own.start + nudge * loose))
    return moved


def _sharpened(
    path: Path, probe: Probe, labels: Indices, k: int, column: int, first: int, stop: int
) -> list[Stretch]:
    """Arcs for a few free cells that spend as much of the control as they did."""
    levels, widths = path.values[..., column] @ path.basis.weights, path.widths[first:stop]
    start, end = path.edges[[first, stop]]
    mean = levels[first:stop] @ widths / widths.sum()
    before, after = first - 1 if first else stop, stop if stop < len(path) else first - 1
    low, high = sorted(levels[[before, after]])
    if labels[before] != labels[after] and low < mean < high:
        share = (mean - levels[after]) / (levels[before] - levels[after])
        switch = start + share * (end - start)
        return [Stretch(int(labels[before]), start), Stretch(int(labels[after]), switch)]
    usual = (low + high) / 2
    setting = Setting.UPPER if mean > usual else Setting.LOWER
    bound = probe["upper" if mean > usual else "lower"][first, 0, k]
    if not np.isfinite(bound):
        return [Stretch(Setting.FREE, start)]
    rest = (end - start) * (1 - np.clip((mean - usual) / (bound - usual), 1e-9, 1))
    # A pulse leans on an edge of its piece, if it has one, and otherwise on its own weight.
    excess = np.abs(levels[first:stop] - usual) * widths
    centre = (path.starts[first:stop] + widths / 2) @ excess / (excess.sum() + 1e-300)
    edge = np.diff(path.pieces, prepend=-1, append=-1)[[first, stop]] != 0
    share = 0 if edge[0] else 1 if edge[1] else np.clip((centre - start) / (end - start), 0, 1)
    lead = rest * share
    stretches = [
        Stretch(int(labels[before]), start),
        Stretch(setting, start + lead),
        Stretch(int(labels[after]), end - (rest - lead)),
    ]
    return stretches[int(lead == 0) :]


def _terminal(system: System, path: Path) -> tuple[Setting, ...]:
    final = np.append(path.values[-1, -1, system.equations.X], path.end)
    lower, upper = system.ending
    near = ACTIVE_SLACK * np.append(system.scales.states, path.end)
    reached = [(lower == upper) | (final - lower < near), upper - final < near]
    return tuple(map(Setting, np.select(reached, [Setting.LOWER, Setting.UPPER], Setting.FREE)))


def _with_touches(system: System, path: Path, probe: Probe, structure: Structure) -> Structure:
    """Add the points where a constraint on the states is tight with no arc on either side."""
    eq = system.equations
    if not eq.order.any():
        return structure
    slack = probe["slack"] / local_scales(system, path).slack[:, None]
    after = np.vstack([slack[1:, 0], slack[-1:, -1]])
    alone = np.minimum(slack[:, -1], after) < ACTIVE_SLACK
    # If only controls on their bounds keep the path there, the end of that stretch is its touch.
    free, active = path.settings == Setting.FREE, path.active
    held = active & (free @ eq.acts_on.T)
    alone &= ~held & ~np.vstack([active[1:], held[-1:]])
    for cell, j in np.argwhere(alone & (eq.order > 0)).tolist():
        time = path.edges[cell + 1]
        reach = 1e-9 * path.end if time in system.edges else 2 * path.widths[cell : cell + 2].max()
        structure = structure.touching(time, j, reach * (eq.order[j] == 1) + 1e-9 * path.end)
    return structure
