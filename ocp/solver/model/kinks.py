"""A kink, where a switch s changes sign, as a blend θ·a + (1 − θ)·b of its two branches.

The direct method smooths it over a width w, which is then narrowed:

    θ = (1 + s/√(s² + w²))/2,    or (1 + tanh(s/w))/2 for an `if`, whose branches need not meet.

With the term w²/√(s² + w²), `abs` is √(s² + w²), so it stays convex, and so do `max` and −`min`.

The indirect method takes θ as one more control, the kink's side, with s as its switching function.
θ = 1 or 0 is a branch. On the kink s = 0, and θ between them is the weight of Clarke's (1983,
Optimization and Nonsmooth Analysis) generalised gradient. Where the branches do not meet, a path
can rest only on one side, which is the constraint (2θ − 1)·s ≥ 0.
"""

import casadi as ca

from ocp.core.symbolic import Symbolic


def smoothed(j: int, switch: Symbolic, width: Symbolic) -> dict[str, Symbolic]:
    root = ca.sqrt(switch**2 + width**2)
    return {
        f"weight {j}": (1 + switch / root) / 2,
        f"step {j}": (1 + ca.tanh(switch / width)) / 2,
        f"rounding {j}": width**2 / root,
    }


def sided(j: int, side: Symbolic) -> dict[str, Symbolic]:
    return {f"weight {j}": side, f"step {j}": side, f"rounding {j}": ca.SX(0)}
