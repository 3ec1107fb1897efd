"""A kink, where a switch s changes sign, as a blend θ·a + (1 − θ)·b of its two branches.

The direct method first smooths it over a wide width w:

    θ = (1 + s/√(s² + w²))/2,    or (1 + tanh(s/w))/2 for an `if`, whose branches need not meet.

With the rounding w²/√(s² + w²), `abs` is √(s² + w²), so it stays convex, as do `max` and −`min`.
Those three are then taken exactly (direct/slacks.py), and the width of an `if` is narrowed.

The indirect method takes θ as one more control, the kink's side, with s as its switching function.
θ = 1 or 0 is a branch. On the kink s = 0, and θ between them is the weight of Clarke's (1983,
Optimization and Nonsmooth Analysis) generalised gradient. Where the branches do not meet, a path
can rest only on one side, which is the constraint (2θ − 1)·s ≥ 0.
"""

import casadi as ca

from ocp.core.symbolic import Symbolic

Meanings = dict[str, Symbolic]


def smoothed(j: int, switch: Symbolic, width: Symbolic, step_width: Symbolic) -> Meanings:
    root = ca.sqrt(switch**2 + width**2)
    return {
        f"weight {j}": (1 + switch / root) / 2,
        f"step {j}": (1 + ca.tanh(switch / step_width)) / 2,
        f"rounding {j}": width**2 / root,
    }


def slackened(j: int, smooth: Meanings, size: Symbolic, is_used: Symbolic) -> Meanings:
    """Where `is_used` is 1, the variable `size` stands for |s|."""
    return smooth | {
        f"weight {j}": ca.if_else(is_used, 0.5, smooth[f"weight {j}"]),
        f"rounding {j}": ca.if_else(is_used, size, smooth[f"rounding {j}"]),
    }


def sided(j: int, side: Symbolic) -> Meanings:
    return {f"weight {j}": side, f"step {j}": side, f"rounding {j}": ca.SX(0)}
