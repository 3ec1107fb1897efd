"""The checks of admissibility and optimality. Every value is relative to a local size.

They are the necessary conditions of Hartl, Sethi and Vickson (1995), SIAM Review 37:

    dλ/dt = δ·λ − ∂Λ/∂x;    u maximises H;    μ ≥ 0 and μ·g = 0;
    (H, λ) jumps only along the normals of tight constraints, and fits Φ at the end;

and Kelley's (1964), AIAA Journal 2, on a singular arc.
"""

import numpy as np
from scipy.optimize import nnls

from ocp.core.expression import Array
from ocp.core.outcome import Check
from ocp.solver.checks.replay import replay
from ocp.solver.checks.residuals import Residuals, worst
from ocp.solver.indirect.arcs import arc_equations
from ocp.solver.model.mode import Setting
from ocp.solver.model.path import Indices
from ocp.solver.settings import CHECK_LIMIT, OBJECTIVE_LIMIT


def admissibility(
    residuals: Residuals, objective: float, leeway: float = CHECK_LIMIT
) -> list[Check]:
    """Whether the path is what its controls lead to, and keeps every condition."""
    system, path, eq = residuals.system, residuals.coarse, residuals.eq
    gaps, replayed = replay(system, path, residuals.sizes.objective_scale)
    factors = system.discounting(residuals.path)[:, 0]
    size = abs(objective) + (factors * residuals.sizes.objective_scale).max()
    first, last = path.values[0, 0, eq.X], path.values[-1, -1, eq.X]
    ends = _outside(first, system.beginning), _outside(last, system.terminal)
    unmet = _outside(system.final(path)["conditions"], system.limits) / system.condition_sizes(path)
    late = np.array([system.earliest - path.end, path.end - system.latest]) / system.latest
    bounds = residuals.beyond(Setting.LOWER), residuals.beyond(Setting.UPPER)
    # A mesh has kinks inside its cells, which no quadrature follows to ten digits.
    accuracy = CHECK_LIMIT if eq.template.along > len(eq.jumps) else OBJECTIVE_LIMIT
    checks = [
        Check("states", gaps, CHECK_LIMIT),
        Check("objective", float(abs(replayed - objective) / size), accuracy),
        Check("bounds", worst(*bounds), leeway),
        Check("terminal", worst(np.array(ends) / system.scales.states, late, unmet), CHECK_LIMIT),
    ]
    return checks + [Check("constraints", worst(residuals.constraint_violation), leeway)] * bool(
        eq.ng
    )


def _outside(values: Array, bounds: Array) -> Array:
    return np.asarray(np.maximum(bounds[0] - values, values - bounds[1]))


def optimality(residuals: Residuals) -> list[Check]:
    """Whether the maximum principle holds, in current value."""
    return [
        Check("costate", worst(residuals.defects[..., residuals.eq.LAMBDA]), CHECK_LIMIT),
        Check("maximum_principle", residuals.maximum_principle(), CHECK_LIMIT),
        Check("junctions", _junctions(residuals), CHECK_LIMIT),
        Check(
            "transversality", worst(_transversality(residuals), _free_start(residuals)), CHECK_LIMIT
        ),
        Check("second_order", _kelley(residuals), CHECK_LIMIT),
    ] + ([Check("kinks", _blending(residuals), CHECK_LIMIT)] if residuals.eq.jumps else [])


def _blending(residuals: Residuals) -> float:
    """On a kink, the blend of its branches is worth what the problem's own expression is."""
    path, eq = residuals.path, residuals.eq
    stated = eq.choice(residuals.system.nodes(path))["hamiltonian"]
    gaps = np.abs(stated - residuals.probe["hamiltonian"])[:, 1:-1].max(axis=(1, 2))
    return worst(gaps / _weights(residuals, np.arange(len(path)))[:, 0])


def _weights(residuals: Residuals, elements: Indices) -> Array:
    """Typical sizes of H and of λ on the elements."""
    sizes, hamiltonian = residuals.sizes, residuals.probe["hamiltonian"][elements, :, 0]
    controls = np.abs(residuals.path.values[elements][..., residuals.eq.U]).max(axis=1)
    power = sizes.objective_scale[elements] * residuals.system.scales.rate + np.abs(
        hamiltonian
    ).max(axis=1)
    power += (sizes.switching[elements] * controls).sum(axis=1)
    return np.column_stack([power, sizes.values[elements, residuals.eq.LAMBDA]])


def _normals(residuals: Residuals, element: int, node: int) -> list[Array]:
    """(−∂g/∂t, ∂g/∂x) of each constraint on the states that is tight at a node."""
    probe, eq = residuals.probe, residuals.eq
    tight = (np.abs(residuals.constraint_violation[element, node]) < CHECK_LIMIT) & (eq.order > 0)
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


def _junctions(residuals: Residuals) -> float:
    """λ is continuous, as is H within a piece, except where a tight constraint pushes."""
    path, eq = residuals.path, residuals.eq
    both = np.concatenate([residuals.probe["hamiltonian"], path.values[..., eq.LAMBDA]], axis=-1)
    weights = _weights(residuals, np.arange(len(path)))
    jumps, weights = both[:-1, -1] - both[1:, 0], np.maximum(weights[:-1], weights[1:])
    weights[np.diff(path.pieces) != 0, 0] = np.inf
    left = np.abs(jumps / weights).max(axis=1)
    for e in np.flatnonzero(left > CHECK_LIMIT / 100).tolist():
        normals = _normals(residuals, e, -1) + _normals(residuals, e + 1, 0)
        left[e] = _unexplained(jumps[e], normals, weights[e])
    return worst(left)


def _transversality(residuals: Residuals) -> float:
    """At the end λ = ∂Φ/∂x and H = δ·Φ − ∂Φ/∂t, except as the terminal conditions push."""
    system, path, eq = residuals.system, residuals.path, residuals.eq
    last, gain = path.values[-1, -1], system.final(path)["gain"]
    jump = np.append(residuals.probe["hamiltonian"][-1, -1] + gain[0], last[eq.LAMBDA] - gain[1:])
    place, sizes = np.append(path.end, last[eq.X]), np.append(system.latest, system.scales.states)
    bounds = np.roll(system.ending, 1, axis=1)  # time first
    axes = np.diag([-1.0] + [1.0] * eq.n)
    lower, upper = np.abs(place - bounds) < CHECK_LIMIT * sizes
    normals = [*axes[lower], *-axes[upper], *_normals(residuals, -1, -1)]
    final = system.final(path)
    lower, upper = np.abs(
        final["conditions"] - system.limits
    ) < CHECK_LIMIT * system.condition_sizes(path)
    normals += [*final["normals"][lower] @ axes, *-final["normals"][upper] @ axes]
    return _unexplained(jump, normals, _weights(residuals, np.array([-1]))[0])


def _free_start(residuals: Residuals) -> float:
    """At the start λ = 0, except as the range of first states pushes."""
    system, eq, first = residuals.system, residuals.eq, residuals.path.values[0, 0]
    if not system.free_start:
        return 0.0
    lower, upper = np.abs(first[eq.X] - system.beginning) < CHECK_LIMIT * system.scales.states
    normals = [*np.eye(eq.n)[lower], *-np.eye(eq.n)[upper]]
    normals += [normal[1:] for normal in _normals(residuals, 0, 0)]
    return _unexplained(-first[eq.LAMBDA], normals, residuals.sizes.values[0, eq.LAMBDA])


def _kelley(residuals: Residuals) -> float:
    """A singular arc of order q is a maximum only if (−1)^q·∂/∂u of d²ᑫσ/dt²ᑫ is not positive."""
    system, path, eq = residuals.system, residuals.coarse, residuals.eq
    points, found = system.nodes(path), [0.0]
    for mode in set(path.modes):
        elements = np.flatnonzero(path.modes == mode)
        for k in mode.singular(eq):
            sizes = residuals.sizes.values[elements]
            arc = arc_equations(eq, mode, points[elements[0], 1], sizes[0])
            slope = (
                arc.function(points[elements])["slope"][..., eq.U.start + k, 1:] * sizes[:, None]
            )
            sign = (-1) ** (arc.sources.count(k) // 2)
            found.append(worst(sign * slope[..., eq.U.start + k] / np.abs(slope).max(axis=-1)))
    return worst(*found)
