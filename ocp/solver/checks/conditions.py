"""The checks of admissibility and optimality. Every value is relative to a local size."""

import numpy as np
from scipy.optimize import nnls

from ocp.core.expression import Array
from ocp.core.outcome import Check
from ocp.solver.indirect.arcs import arc_equations
from ocp.solver.model.structure import singular
from ocp.solver.checks.residuals import Evidence, worst
from ocp.solver.checks.replay import replay
from ocp.solver.model.path import Indices, Setting

LIMIT = 1e-8
OBJECTIVE_LIMIT = 1e-10


def admissibility(evidence: Evidence, objective: float, leeway: float = LIMIT) -> list[Check]:
    """Whether the path is what its controls lead to, and keeps every condition."""
    system, path, eq = evidence.system, evidence.coarse, evidence.eq
    gaps, replayed = replay(system, path, evidence.sizes.stake)
    factors = system.discounting(evidence.path)[:, 0]
    size = abs(objective) + (factors * evidence.sizes.stake).max()
    first, last = path.values[0, 0, eq.X], path.values[-1, -1, eq.X]
    ends = np.array(
        [np.abs(first - system.initial), system.terminal[0] - last, last - system.terminal[1]]
    )
    late = np.array([system.earliest - path.end, path.end - system.latest]) / system.latest
    bounds = evidence.beyond(Setting.LOWER), evidence.beyond(Setting.UPPER)
    checks = [
        Check("states", gaps, LIMIT),
        Check("objective", float(abs(replayed - objective) / size), OBJECTIVE_LIMIT),
        Check("bounds", worst(*bounds), leeway),
        Check("terminal", worst(ends / system.scales.states, late), LIMIT),
    ]
    return checks + [Check("constraints", worst(evidence.breach), leeway)] * bool(eq.ng)


def optimality(evidence: Evidence) -> list[Check]:
    """Whether the maximum principle holds, in current value."""
    return [
        Check("costate", worst(evidence.defects[..., evidence.eq.LAMBDA]), LIMIT),
        Check("maximum_principle", evidence.maximum_principle(), LIMIT),
        Check("junctions", _junctions(evidence), LIMIT),
        Check("transversality", _transversality(evidence), LIMIT),
        Check("second_order", _kelley(evidence), LIMIT),
    ]


def _weights(evidence: Evidence, elements: Indices) -> Array:
    """Typical sizes of H and of λ on the elements."""
    sizes, hamiltonian = evidence.sizes, evidence.probe["hamiltonian"][elements, :, 0]
    controls = np.abs(evidence.path.values[elements][..., evidence.eq.U]).max(axis=1)
    power = sizes.stake[elements] * evidence.system.scales.rate + np.abs(hamiltonian).max(axis=1)
    power += (sizes.switching[elements] * controls).sum(axis=1)
    return np.column_stack([power, sizes.values[elements, evidence.eq.LAMBDA]])


def _normals(evidence: Evidence, element: int, node: int) -> list[Array]:
    """(−∂g/∂t, ∂g/∂x) of each constraint on the states that is tight at a node."""
    probe, eq = evidence.probe, evidence.eq
    tight = (np.abs(evidence.breach[element, node]) < LIMIT) & (eq.steering[0] > 0)
    slopes = np.column_stack(
        [-probe["slack_drift"][element, node], probe["slack_slope"][element, node, :, eq.X]]
    )
    return list(slopes[tight])


def _unexplained(jump: Array, normals: list[Array], weights: Array) -> float:
    """What is left of a jump in (H, λ) after the best push along the normals."""
    jump = jump / weights
    if not normals or not np.isfinite(jump).all():
        return worst(np.abs(jump))
    directions = np.array(normals) / weights
    lengths = np.abs(directions).max(axis=1, keepdims=True) + 1e-300
    return float(nnls((directions / lengths).T, jump)[1])


def _junctions(evidence: Evidence) -> float:
    """λ is continuous, as is H within a piece, except where a tight constraint pushes."""
    path, eq = evidence.path, evidence.eq
    both = np.concatenate([evidence.probe["hamiltonian"], path.values[..., eq.LAMBDA]], axis=-1)
    weights = _weights(evidence, np.arange(len(path)))
    jumps, weights = both[:-1, -1] - both[1:, 0], np.maximum(weights[:-1], weights[1:])
    weights[np.diff(path.pieces) != 0, 0] = np.inf
    left = np.abs(jumps / weights).max(axis=1)
    for e in np.flatnonzero(left > LIMIT / 100).tolist():
        normals = _normals(evidence, e, -1) + _normals(evidence, e + 1, 0)
        left[e] = _unexplained(jumps[e], normals, weights[e])
    return worst(left)


def _transversality(evidence: Evidence) -> float:
    """At the end λ = ∂Φ/∂x and H = δ·Φ − ∂Φ/∂t, except as the terminal conditions push."""
    system, path, eq = evidence.system, evidence.path, evidence.eq
    last, gain = path.values[-1, -1], system.final(path)["gain"]
    jump = np.append(evidence.probe["hamiltonian"][-1, -1] + gain[0], last[eq.LAMBDA] - gain[1:])
    place, sizes = np.append(path.end, last[eq.X]), np.append(system.latest, system.scales.states)
    bounds = np.roll(system.ending, 1, axis=1)  # time first
    axes = np.diag([-1.0] + [1.0] * eq.n)
    lower, upper = np.abs(place - bounds) < LIMIT * sizes
    normals = [*axes[lower], *-axes[upper], *_normals(evidence, -1, -1)]
    return _unexplained(jump, normals, _weights(evidence, np.array([-1]))[0])


def _kelley(evidence: Evidence) -> float:
    """A singular arc of order q is a maximum only if (−1)^q·∂/∂u of d²ᑫσ/dt²ᑫ is not positive."""
    system, path, eq = evidence.system, evidence.coarse, evidence.eq
    points, found = system.nodes(path), [0.0]
    for mode in set(map(tuple, path.modes.tolist())):
        elements = np.flatnonzero((path.modes == mode).all(axis=1))
        for k in singular(system, mode):
            sizes = evidence.sizes.values[elements]
            arc = arc_equations(eq, mode, points[elements[0], 1], sizes[0])
            slope = (
                arc.function(points[elements])["slope"][..., eq.U.start + k, 1:] * sizes[:, None]
            )
            sign = (-1) ** (arc.sources.count(k) // 2)
            found.append(worst(sign * slope[..., eq.U.start + k] / np.abs(slope).max(axis=-1)))
    return worst(*found)
