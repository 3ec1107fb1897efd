"""The states at which a feedback rule jumps, between the nodes of its grid.

Under noise, and wherever the state passes through, the two sides' controls give the same
Hamiltonian there. Without noise there are two more kinds. Where paths leave both ways (a Skiba
point) the two sides' values meet. Where they arrive from both, the golden rule holds:

    L_z + λ·(b_z − δ) = 0,    with λ = −ΔL/Δb between the two controls, and b = 0.
"""

import numpy as np

from ocp.core.expression import Array, evaluate, names
from ocp.core.roots import changes
from ocp.solver.bellman.hamiltonian import Hamiltonian
from ocp.solver.bellman.hjb import Slice
from ocp.solver.bellman.motion import Motion
from ocp.solver.model.path import runs

JUMP = 0.01  # the least change of a control between nodes that is a jump, as a share of its size
APART = 5  # nodes: a change is a jump only if it is many times those that lie this far off


def thresholds(motion: Motion, noise: float, t: float, at: Slice) -> Array:
    controls = at.choices.controls
    sizes = (
        np.abs(controls[:, 1:])
        + np.abs(controls[:, :-1])
        + motion.system.scales.controls[:, None] / 10
    )
    steps = (np.abs(np.diff(controls)) / sizes).max(axis=0)
    jumps = steps > np.maximum(JUMP, 8 * np.maximum(np.roll(steps, APART), np.roll(steps, -APART)))
    jumps[: 2 * APART] = jumps[-2 * APART :] = False
    jumps = (
        np.convolve(jumps, np.ones(3), "same") > 0
    )  # the state may rest on a node or two between
    found = [
        _located(motion, noise, t, at, first, stop) for first, stop in runs(jumps) if jumps[first]
    ]
    return np.array(found, float)


def _located(motion: Motion, noise: float, t: float, at: Slice, below: int, above: int) -> float:
    """The threshold between these two nodes, which are clear of it."""
    z, drift, sides = at.nodes, at.choices.drift, at.choices.controls[:, [below, above], None]
    near, middle = np.arange(below - 3, above + 4), (z[below] + z[above]) / 2
    if not noise and drift[below] < 0 < drift[above]:
        p, q = at.slopes[[below, above]]
        return float((at.values[above] - at.values[below] + p * z[below] - q * z[above]) / (p - q))
    if (
        not noise
        and drift[below] > 0 > drift[above]
        and "t" not in names(*motion.problem.expressions)
    ):
        roots = changes(lambda points: _golden_rule(motion, t, sides, points) > 0, z[near])
        return float(roots[0]) if len(roots) else float(middle)
    reward, moves, _ = Hamiltonian(motion, noise, z[near]).flows(t, sides + 0 * z[near])
    gains = np.diff(reward + moves * np.gradient(at.values, z)[near], axis=0)[0]
    return float(np.interp(0, gains, z[near])) if (np.diff(gains) > 0).all() else float(middle)


def _golden_rule(motion: Motion, t: float, sides: Array, z: Array, step: float = 1e-5) -> Array:
    points = z + step * np.array([-1, 0, 1])[:, None]
    reward, drift, _ = Hamiltonian(motion, 0, points.ravel()).flows(t, sides + 0 * points.ravel())
    reward, drift = reward.reshape(2, 3, -1), drift.reshape(2, 3, -1)
    share = drift[0, 1] / (drift[0, 1] - drift[1, 1])
    price = -(reward[1, 1] - reward[0, 1]) / (drift[1, 1] - drift[0, 1])
    held = np.array([1 - share, share])[:, None] * (reward + price * drift)
    discount = evaluate(motion.problem.discount, motion.problem.parameters)
    return np.asarray((held[:, 2] - held[:, 0]).sum(axis=0) / (2 * step) - price * discount)
