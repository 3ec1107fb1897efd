"""Threads take turns at results, and Ctrl-C stops them cleanly.

matplotlib's settings are global, and a result fills its caches and builds CasADi functions as it is
read. One lock covers all of that.
"""

from collections.abc import Callable
from functools import cached_property, wraps
from inspect import isfunction
from threading import RLock
from typing import Any

from ocp.core.interrupts import interruptible

TURN = RLock()


def guard_members(cls: type) -> None:
    """Make each public method and property of `cls` wait for its turn, and heed Ctrl-C."""
    for name, member in list(vars(cls).items()):
        if isinstance(member, cached_property):
            # Its own lock, in Python 3.11, would be taken in either order with ours.
            setattr(cls, name, property(_guarded(member.func, keep=f"_kept_{name}")))
        elif isinstance(member, property) and member.fget:
            setattr(cls, name, member.getter(_guarded(member.fget)))
        elif isfunction(member) and (not name.startswith("_") or "repr" in name):
            setattr(cls, name, _guarded(member))


def _guarded(method: Callable[..., Any], keep: str | None = None) -> Callable[..., Any]:
    """The value is kept under the name `keep`, unless an interrupt may have spoiled it."""
    heeding = interruptible()(method)

    @wraps(method)
    def guarded(self: object, *arguments: Any, **named: Any) -> Any:
        with TURN:
            if keep is None:
                return heeding(self, *arguments, **named)
            if keep not in vars(self):
                vars(self)[keep] = heeding(self)
            return vars(self)[keep]

    return guarded
