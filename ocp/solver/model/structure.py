"""A switching structure: the arcs of a path in order, and what holds at its end."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ocp.solver.model.mode import Mode, Setting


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
class Structure:
    """`initial` holds a `Setting` for each first state, and `conditions` for each at the end.

    `terminal` holds one for each final state, and last for the final time.

    Where two phases lie in different pieces their junction is pinned; any other is free to move.
    `without_entry` lists the (piece, side) edges that need no entry or exit arc.
    """

    phases: tuple[Phase, ...]
    terminal: tuple[Setting, ...]
    initial: tuple[Setting, ...]
    conditions: tuple[Setting, ...]
    without_entry: frozenset[tuple[int, int]] = frozenset()

    @property
    def shape(self) -> object:
        """All but the times."""
        phases = tuple((p.mode, p.piece, p.touches) for p in self.phases)
        return phases, self.terminal, self.initial, self.conditions

    def __str__(self) -> str:
        """Each phase's settings by their initials, its active constraints, and its end."""
        return " ".join(
            "".join(setting.name[0] for setting in phase.mode.settings)
            + "".join(str(j) for j in np.flatnonzero(phase.mode.active))
            + f"{'*' * bool(phase.touches)}→{phase.end:.4g}"
            for phase in self.phases
        )

    def pinned(self, index: int, side: int) -> bool:
        """Whether a phase's start (side −1) or end (+1) is an edge of its piece."""
        other = index + side
        return not 0 <= other < len(self.phases) or (
            self.phases[other].piece != self.phases[index].piece
        )

    def having(self, phases: Iterable[Phase]) -> "Structure":
        """The structure with these phases, and with like neighbours made one."""
        merged: list[Phase] = []
        for phase in phases:
            last = merged[-1] if merged else None
            if last and (last.mode, last.piece) == (phase.mode, phase.piece) and not last.touches:
                merged[-1] = replace(phase, start=last.start)
            else:
                merged.append(phase)
        return replace(self, phases=tuple(merged))

    def changed(self, start: float, end: float, change: Callable[[Mode], Mode]) -> "Structure":
        """The structure with its modes changed between two times."""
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

    def touching(self, time: float, j: int, reach: float) -> "Structure":
        """With constraint j touched at `time`, or at a junction within `reach` of it."""
        ends = np.array([phase.end for phase in self.phases])
        i, phases = int(np.abs(ends - time).argmin()), list(self.phases)
        if abs(ends[i] - time) > reach:
            i = int(np.searchsorted(ends, time))
            first = replace(phases[i], end=time, touches=frozenset())
            phases[i : i + 1] = [first, replace(phases[i], start=time)]
        phases[i] = replace(phases[i], touches=phases[i].touches | {j})
        return self.having(phases)
