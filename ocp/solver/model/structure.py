"""A guess at the structure of the optimum: its arcs in order, and what holds at the end."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ocp.solver.model.path import Mode, Setting
from ocp.solver.model.system import System


@dataclass(frozen=True)
class Phase:
    """One mode within one piece. `touches` are constraints that are met just at its end."""

    mode: Mode
    piece: int
    start: float
    end: float
    touches: frozenset[int] = frozenset()

    @property
    def length(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class Plan:
    """`terminal` holds a `Setting` for each final state, and last for the final time.

    Where two phases lie in different pieces their junction is pinned; any other is free to move.
    `bare` lists the (piece, side) edges at which a singular arc has been found to need no pad.
    """

    phases: tuple[Phase, ...]
    terminal: tuple[int, ...]
    bare: frozenset[tuple[int, int]] = frozenset()

    @property
    def shape(self) -> object:
        """All but the times."""
        return tuple((p.mode, p.piece, p.touches) for p in self.phases), self.terminal

    def pinned(self, index: int, side: int) -> bool:
        """Whether a phase's start (side −1) or end (+1) is an edge of its piece."""
        other = index + side
        return not 0 <= other < len(self.phases) or (
            self.phases[other].piece != self.phases[index].piece
        )

    def having(self, phases: Iterable[Phase]) -> "Plan":
        """The plan with these phases, and with like neighbours made one."""
        merged: list[Phase] = []
        for phase in phases:
            last = merged[-1] if merged else None
            if last and (last.mode, last.piece) == (phase.mode, phase.piece) and not last.touches:
                merged[-1] = replace(phase, start=last.start)
            else:
                merged.append(phase)
        return replace(self, phases=tuple(merged))

    def painted(self, start: float, end: float, change: Callable[[Mode], Mode]) -> "Plan":
        """The plan with its modes changed between two times."""
        phases = []
        for phase in self.phases:
            if phase.end <= start or phase.start >= end:
                phases.append(phase)
                continue
            a, b, none = max(start, phase.start), min(end, phase.end), frozenset[int]()
            if a > phase.start:
                phases.append(replace(phase, end=a, touches=none))
            touches = phase.touches if b == phase.end else none
            phases.append(Phase(change(phase.mode), phase.piece, a, b, touches))
            if b < phase.end:
                phases.append(replace(phase, start=b))
        return self.having(phases)

    def touching(self, time: float, j: int, reach: float) -> "Plan":
        """The plan with constraint j touched at `time`, or at a junction within `reach` of it."""
        ends = np.array([phase.end for phase in self.phases])
        i, phases = int(np.abs(ends - time).argmin()), list(self.phases)
        if abs(ends[i] - time) > reach:
            i = int(np.searchsorted(ends, time))
            first = replace(phases[i], end=time, touches=frozenset())
            phases[i : i + 1] = [first, replace(phases[i], start=time)]
        phases[i] = replace(phases[i], touches=phases[i].touches | {j})
        return self.having(phases)


def with_control(system: System, mode: Mode, k: int, setting: int) -> Mode:
    """The mode with control k set anew, and rid of constraints that it alone was holding."""
    eq, changed = system.equations, np.array(mode)
    changed[k] = setting
    others = (changed[: eq.nu] == Setting.FREE) & (np.arange(eq.nu) != k)
    changed[eq.nu :] *= (eq.steering[1] & others).any(axis=1)
    return tuple(changed.tolist())


def with_constraint(system: System, mode: Mode, j: int) -> Mode:
    """The mode with constraint j active, and a control freed to hold it if none is to spare."""
    eq = system.equations
    able = np.flatnonzero(eq.steering[1][j]).tolist()
    spare = [k for k in able if mode[k] == Setting.FREE and not held(system, mode)[k]]
    if able and not spare:
        bound = [k for k in able if mode[k] != Setting.FREE]
        mode = with_control(system, mode, (bound or able)[0], Setting.FREE)
    return (*mode[: eq.nu + j], 1, *mode[eq.nu + j + 1 :])


def without_constraint(system: System, mode: Mode, j: int) -> Mode:
    return tuple(0 if i == system.equations.nu + j else setting for i, setting in enumerate(mode))


def held(system: System, mode: Mode) -> list[bool]:
    """For each control, whether an active constraint sets it."""
    eq = system.equations
    steers = eq.steering[1][np.array(mode[eq.nu :], bool)].any(axis=0)
    return [bool(steers[k]) and mode[k] == Setting.FREE for k in range(eq.nu)]


def singular(system: System, mode: Mode) -> list[int]:
    """The controls that are linear, between their bounds and not set by a constraint."""
    pairs = enumerate(zip(system.equations.linear, held(system, mode), strict=True))
    return [k for k, (linear, taken) in pairs if linear and not taken and mode[k] == Setting.FREE]
