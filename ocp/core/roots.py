"""Roots of functions of one variable, for many brackets at once, by bisection.

A bracket [a, b] over which a condition changes is halved, keeping the half in which it changes,
until a and b are neighbouring floats. This needs only signs, so it also finds a jump across zero
or the end of a stretch of zeros, as kinks and bounds give. For one bracket of a continuous
function, SciPy's `brentq` takes fewer steps.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ocp.core.expression import Array

Index = NDArray[np.intp]
Mask = NDArray[np.bool_]
Family = Callable[[Index], Callable[[Array], Array]]  # some members' numbers → their function
Brackets = tuple[Index, Array, Array]

MOST_HALVINGS = 64  # only a root at zero, where floats crowd, could take more


def bisect(before: Callable[[Array], Mask], low: Array, high: Array) -> tuple[Array, Array]:
    """The neighbouring floats, between each `low` and `high`, at which `before` turns false."""
    for _ in range(MOST_HALVINGS):
        middle = low + (high - low) / 2
        if not ((low < middle) & (middle < high)).any():
            break
        early = before(middle)
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return low, high


def changes(condition: Callable[[Array], Mask], grid: Array) -> Array:
    """The first float past each change of `condition` that the ascending `grid` shows."""
    holds = condition(grid)
    at = np.flatnonzero(holds[1:] != holds[:-1])
    return bisect(lambda x: condition(x) == holds[at], grid[at], grid[at + 1])[1]


def roots(family: Family, grid: Array, members: int) -> tuple[Index, Array, Mask]:
    """Each root's member, the root, and whether the function falls through it.

    `grid` ascends, in one row for all members or a row each. A root is the last float at which
    the function is not negative, so a jump across zero is a root too.
    """
    values = family(np.arange(members)[:, None])(grid)
    grid, values = (np.broadcast_to(a, (members, grid.shape[-1])) for a in (grid, values))
    above, below = values >= 0, values < 0
    member, at = np.nonzero((above[:, :-1] & below[:, 1:]) | (below[:, :-1] & above[:, 1:]))
    found = [(member, grid[member, at], grid[member, at + 1]), *_dips(family, grid, values)]
    member, low, high = (np.concatenate(part) for part in zip(*found, strict=True))
    function = family(member)
    falls = np.broadcast_to(function(low) >= 0, member.shape)
    low, high = bisect(lambda x: (function(x) >= 0) == falls, low, high)
    return member, np.where(falls, low, high), falls


def near_misses(values: Array) -> tuple[Index, Index]:
    """The row and first node of each three where a function turns back just short of zero."""
    steps = np.diff(values, axis=1)
    member, at = np.nonzero(steps[:, :-1] * steps[:, 1:] < 0)
    middle, left, right = values[member, at + 1], steps[member, at], steps[member, at + 1]
    close = (middle * right > 0) & (np.abs(middle) < np.abs(left) + np.abs(right))
    return member[close], at[close]


def _dips(family: Family, grid: Array, values: Array) -> list[Brackets]:
    """Brackets of the pairs of roots that hide between two nodes, where the function turns."""
    member, at = near_misses(values)
    if not len(member):
        return []
    side = np.sign(values[member, at + 1])
    function, low, high = family(member), grid[member, at], grid[member, at + 2]
    nudge = 1e-6 * (high - low)
    turn, _ = bisect(lambda x: side * function(x + nudge) < side * function(x - nudge), low, high)
    hit = side * function(turn) < 0
    return [(member[hit], low[hit], turn[hit]), (member[hit], turn[hit], high[hit])]
