"""The brief arcs that bring a path onto a singular arc at the edge of a piece.

A singular arc needs the switching function σ and its rate σ′ both to vanish. That is an accident
at the start, at the end, or across a jump or kink of the data, so a pad on a bound must close the
gap. It may be far too brief for any mesh, but over so short a time σ″ is constant, which gives its
bound and its length. The same holds for reaching a constraint, with g and g′ for σ′ and σ″.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from ocp.core.errors import Failed
from ocp.core.expression import Array
from ocp.solver.indirect.arcs import Rows, arc_equations
from ocp.solver.model.structure import Phase, Plan, held, singular, with_control
from ocp.solver.direct.solve import TIGHT
from ocp.solver.model.path import Path, Setting
from ocp.solver.model.scaling import gauge
from ocp.solver.model.system import System

ROUNDING = 1e-11


@dataclass(frozen=True)
class Approach:
    """One control's arc at one edge. `gap` must be closed, and changes at `paces` on each bound."""

    level: float
    gap: float
    paces: dict[int, float]
    noise: tuple[float, float]  # of the level and of the gap
    singular: bool

    def pad(self, change: float) -> tuple[int, float]:
        """The bound, and the time on it, that change the gap by so much."""
        setting = max(self.paces, key=lambda s: self.paces[s] * (change or 1))
        return setting, abs(change / self.paces[setting])

    def climb(self, gap: float, side: int) -> float:
        """σ at the edge, if σ′ there is `gap`."""
        return gap**2 / 2 / self.paces[self.pad(side * gap)[0]]

    def gap_for(self, level: float) -> float:
        """σ′ at the end, if σ there is `level`."""
        pace = self.paces[self.pad(level)[0]]
        return float(np.sign(level) * np.sqrt(2 * level * pace)) if np.isfinite(pace) else level


def padded(system: System, plan: Plan, path: Path) -> Plan:
    """The plan with every pad that it lacks. `path` supplies the states and costates."""
    for k in np.flatnonzero(system.equations.linear).tolist():
        pads: dict[tuple[int, int], tuple[int, float]] = {}
        for i in range(-1, len(plan.phases)):
            if i < 0 or plan.pinned(i, 1):
                pads |= _pads_at(system, plan, path, i, k)
        plan = plan.having(
            part
            for i, phase in enumerate(plan.phases)
            for part in _parts(system, phase, k, pads.get((i, -1)), pads.get((i, 1)))
        )
    return plan


def _parts(
    system: System,
    phase: Phase,
    k: int,
    first: tuple[int, float] | None,
    last: tuple[int, float] | None,
) -> list[Phase]:
    for pad, time in ((first, phase.start), (last, phase.end)):
        if pad and pad[1] == 0:
            name, date = system.problem.controls[k].name, f"{system.dates[0] + time:g}"
            bound = "max" if pad[0] == Setting.UPPER else "min"
            raise Failed(
                f"The best {name} is an unbounded impulse at t = {date}, so no path attains the "
                f"optimum. Give {name} a {bound}, or a cost that rises with it."
            )
    start = phase.start + min(first[1], 0.45 * phase.length) if first else phase.start
    end = phase.end - min(last[1], 0.45 * phase.length) if last else phase.end
    parts = [replace(phase, start=start, end=end, touches=frozenset() if last else phase.touches)]
    if first:
        mode = with_control(system, phase.mode, k, first[0])
        parts.insert(0, Phase(mode, phase.piece, phase.start, start))
    if last:
        parts.append(replace(phase, mode=with_control(system, phase.mode, k, last[0]), start=end))
    return parts


def _pads_at(
    system: System, plan: Plan, path: Path, i: int, k: int
) -> dict[tuple[int, int], tuple[int, float]]:
    """Pads by (phase, side) at the edge that follows phase i."""
    found = {
        (index, side): approach
        for index, side in ((i, 1), (i + 1, -1))
        if 0 <= index < len(plan.phases)
        and (plan.phases[index].piece, side) not in plan.bare
        and (approach := _approach(system, plan, path, index, side, k))
    }
    gaps = {key: approach.gap for key, approach in found.items()}
    if len(found) == 2 and all(approach.singular for approach in found.values()):
        gaps = dict(zip(found, _across(*found.values()), strict=False))
    elif i == len(plan.phases) - 1 and found:
        level = _final_switching(system, plan, path, k)
        if level == 0:
            return {}
        if level is not None and found[i, 1].singular:
            gaps[i, 1] = max(gaps[i, 1], found[i, 1].gap_for(level), key=abs)
    return {
        key: found[key].pad(key[1] * (gap or found[key].noise[1]))
        for key, gap in gaps.items()
        if found[key].singular or abs(gap) > found[key].noise[1]
    }


def _approach(
    system: System, plan: Plan, path: Path, index: int, side: int, k: int
) -> Approach | None:
    eq, phase = system.equations, plan.phases[index]
    is_singular = k in singular(system, phase.mode)
    outer = not 0 <= index + side < len(plan.phases)
    beyond = not outer and held(system, plan.phases[index + side].mode)[k]
    if not is_singular and (beyond or not held(system, phase.mode)[k]):
        return None
    time = np.array(phase.end if side > 0 else phase.start)
    cell = int(path.locate(time))
    near = path[cell : cell + 1]
    sizes = gauge(system, near).values[0]
    values = path.at(time)
    if side > 0 and outer and not is_singular:
        # Only a terminal condition can pull the path off a constraint at the end.
        settings = np.array(plan.terminal[:-1])
        if not settings.any():
            return None
        targets = np.where(settings == Setting.UPPER, *system.terminal[::-1])
        values[eq.X] = np.where(settings, targets, values[eq.X])
    point = system.points(time, values, np.array(phase.piece))
    arc = arc_equations(eq, phase.mode, point, sizes)
    mine = [s for s in arc.sources if s >= eq.nu and eq.steering[1][s - eq.nu, k]]
    source = k if is_singular else mine[0] if len(mine) == 1 else -1
    if arc.sources.count(source) != 1 + is_singular:
        return None
    chain = [Rows(eq).invariants + r for r, s in enumerate(arc.sources) if s == source]
    at, limits = arc.function(point), eq.probe(point)
    value, slope = at["value"], at["slope"][:, 1:]
    row, column = eq.W.start + source, eq.U.start + k
    bounds: dict[int, Array] = {
        Setting.LOWER: limits["lower"][k],
        Setting.UPPER: limits["upper"][k],
    }
    paces = {
        s: float(value[row] + slope[row, column] * (b - point[1 + column]))
        for s, b in bounds.items()
    }
    if not paces[Setting.LOWER] * paces[Setting.UPPER] < 0:
        return None  # the arc's own control is out of bounds here, which a repair will mend
    # Inside the horizon, only the guide says how far off a constraint the path is.
    noise = (
        (ROUNDING if is_singular or outer else TIGHT) * np.abs(slope[chain][:, eq.Y]) @ sizes[eq.Y]
    )
    return Approach(value[chain[0]], value[chain[-1]], paces, (noise[0], noise[-1]), is_singular)


def _across(before: Approach, after: Approach) -> tuple[float, ...]:
    """σ′ on both sides of an edge between singular arcs, or nothing if neither σ nor σ′ jumps."""
    step, bend = after.level - before.level, after.gap - before.gap
    step = step * (abs(step) > before.noise[0])
    if not step and abs(bend) <= before.noise[1]:
        return ()
    fastest = max(abs(p) for a in (before, after) for p in a.paces.values() if np.isfinite(p))
    reach = 2 * (abs(bend) + np.sqrt(2 * abs(step) * fastest))

    def mismatch(gap: float) -> float:
        return before.climb(gap, 1) + step - after.climb(gap + bend, -1)

    if mismatch(-reach) * mismatch(reach) >= 0:
        return -bend / 2, bend / 2
    gap = brentq(mismatch, -reach, reach, xtol=1e-12 * reach)
    return gap, gap + bend


def _final_switching(system: System, plan: Plan, path: Path, k: int) -> float | None:
    """σ at the end, if transversality alone gives it. If it is zero, the arc runs on to the end."""
    eq, last = system.equations, path[-1:]
    values = last.values.copy()
    values[..., eq.LAMBDA], values[..., eq.MU] = system.final(path)["gain"][1:], 0
    last = replace(last, values=values)
    probe = system.probe(last)
    moves = probe["rate_slope"][0, -1, :, eq.n + k] != 0
    if np.array(plan.terminal[:-1])[moves].any():
        return None
    level = float(probe["switching"][0, -1, k])
    return level if abs(level) > ROUNDING * gauge(system, last).switching[0, k] else 0.0
