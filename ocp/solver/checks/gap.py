"""What a path on a mesh leaves to gain, by the gap in its Hamiltonian.

    gap = ∫ D·[max over admissible v of H(x, v, λ) − H(x, u, λ) + μ·g] dt

For a concave problem this bounds the objective's shortfall from above (Mangasarian, 1966, SIAM
Journal on Control 4), and for any other it estimates what a nearby path could gain. Each cell's
share shows where the mesh is too coarse.
"""

import numpy as np

from ocp.core.expression import Array
from ocp.solver.checks.residuals import Residuals

SHARES = np.geomspace(1e-6, 1, 13)  # of a control's room, at which H is tried


def hamiltonian_gap(residuals: Residuals) -> Array:
    """Each cell's share, in present value, from the controls that have no step or ramp."""
    system, path, eq = residuals.system, residuals.path, residuals.eq
    slack = residuals.probe["slack"] * (eq.order > 0)
    gaps = np.abs(path.values[..., eq.MU] * slack).sum(axis=-1)
    for k, control in enumerate(system.problem.controls):
        if control.step is None and control.ramp is None:
            far = 0 if eq.linear[k] else residuals.better_elsewhere(k, slice(None))
            gaps += np.fmax(_uphill(residuals, k), far)
    return np.asarray(path.widths * ((system.discounting(path) * gaps) @ path.basis.weights))


def _uphill(residuals: Residuals, k: int) -> Array:
    """At each node, the most that H gains on the way to the control's nearest limit."""
    system, eq, probe = residuals.system, residuals.eq, residuals.probe
    values, effects = residuals.path.values, probe["slack_slope"][..., eq.n + k]
    way = np.sign(probe["switching"][..., k] - (values[..., eq.MU] * effects).sum(axis=-1))
    bound = np.where(way > 0, probe["upper"][..., k], probe["lower"][..., k])
    level, use = values[..., eq.U.start + k], -way[..., None] * effects
    allowed = (probe["slack"] / use).min(axis=-1, initial=np.inf, where=use > 0)
    reach = np.maximum(system.scales.controls[k], np.abs(level))
    room = np.clip(np.fmin(way * (bound - level), allowed), 0, reach)
    shares = SHARES[-1:] if eq.linear[k] else SHARES
    trials = np.repeat(system.nodes(residuals.path)[None], len(shares), axis=0)
    trials[..., 1 + eq.U.start + k] += shares[:, None, None] * way * room
    gains = (eq.choice(trials)["hamiltonian"] - probe["hamiltonian"])[..., 0]
    return np.asarray(np.fmax.reduce(gains, axis=0, initial=0))
