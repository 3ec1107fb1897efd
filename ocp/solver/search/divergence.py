"""Recognising, from ever finer meshes, a problem whose best value no path attains.

A sequence of paths can improve for ever in two ways (Roubíček, 1997, Relaxation in Optimization
Theory and Variational Calculus). By concentration: ∫ u dt on one cell stays as the cell shrinks,
which is an impulse. By oscillation: u swings between two values on every cell, because H is lower
between them.
"""

from itertools import pairwise

import numpy as np

from ocp.solver.model.path import Path
from ocp.solver.model.system import System
from ocp.solver.structure.entry_exit import impulse

GROWTH = 1.4  # from one mesh to the next, which at least halves the cells that matter
MESHES = 3  # growth that goes on over so many is no chance of where the cells fell


def no_optimum(system: System, paths: list[Path], stalled: bool) -> str:
    """Why no path is best, if the latest solutions show it. Finer ones may have `stalled`."""
    for k, control in enumerate(system.problem.controls):
        if len(paths) >= MESHES and control.step is None and control.ramp is None:
            latest = paths[-MESHES:]
            if reason := _concentration(system, latest, k) or _oscillation(
                system, latest, k, stalled
            ):
                return reason
    return ""


def _concentration(system: System, paths: list[Path], k: int) -> str:
    column, peaks, masses = system.equations.U.start + k, [], []
    for path in paths:
        means = path.values[..., column] @ path.basis.weights
        cell = int(np.abs(means).argmax())
        peaks.append(abs(means[cell]))
        masses.append(abs(means[cell]) * path.widths[cell])
    bound = system.probe(path)["upper" if means[cell] > 0 else "lower"][cell, 0, k]
    rising = all(b > GROWTH * a for a, b in pairwise(peaks))
    if np.isfinite(bound) or not rising or masses[-1] < masses[0] / GROWTH:
        return ""
    time = path.edges[cell + (path.starts[cell] > path.end / 2)]
    return impulse(system, k, means[cell] > 0, time)


def _oscillation(system: System, paths: list[Path], k: int, stalled: bool) -> str:
    eq, column = system.equations, system.equations.U.start + k
    swings = [np.abs(np.diff(path.values[..., column].ravel())).sum() for path in paths]
    if eq.linear[k] or not (stalled or all(b > GROWTH * a for a, b in pairwise(swings))):
        return ""
    levels = paths[-1].values[..., column]
    cell = int(np.ptp(levels, axis=1).argmax())
    trials = np.repeat(system.nodes(paths[-1])[cell, :1], 3, axis=0)
    trials[:, 1 + column] = np.linspace(levels.min(), levels.max(), 3)
    there = eq.choice(trials)
    low, middle, high = there["hamiltonian"][:, 0]
    slack = there["slack"] - np.minimum(there["slack"][[0, 2]], 0).min(axis=0)
    if middle >= (low + high) / 2 and (slack[1] >= 0).all():
        return ""
    name = system.problem.controls[k].name
    return (
        f"The best {name} chatters: it swings between a low and a high level as fast as the mesh "
        "allows, because mixing the two pays more than any level between them, as under increasing "
        f"returns. Ever faster pulses are better, so no path is best. Give {name} a step, the "
        "shortest time for which it can be set."
    )
