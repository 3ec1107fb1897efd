"""Every root of a family of functions of one positive variable, found all at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ocp.core.expression import Array

Index = NDArray[np.intp]
Mask = NDArray[np.bool_]
Family = Callable[[Index], Callable[[Array], Array]]  # some members' numbers → their function
Brackets = tuple[Index, Array, Array]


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


def bisect(before: Callable[[Array], Mask], low: Array, high: Array) -> tuple[Array, Array]:
    """Neighbouring floats between which `before` turns false."""
    while True:
        middle = low + (high - low) / 2
        if not np.any((low < middle) & (middle < high)):
            return low, high
        early = before(middle)
        low, high = np.where(early, middle, low), np.where(early, high, middle)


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
    turn = _lowest(lambda x: side * function(x), low, high)
    hit = side * function(turn) < 0
    return [(member[hit], low[hit], turn[hit]), (member[hit], turn[hit], high[hit])]


def _lowest(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where each function is least, by following its slope downhill."""
    nudge = 1e-6 * (high - low)
    return bisect(lambda x: function(x + nudge) < function(x - nudge), low, high)[0]
