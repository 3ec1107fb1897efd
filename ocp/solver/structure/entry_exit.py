"""Entry and exit arcs, which bring a path onto a singular arc at the edge of a piece.

A singular arc needs the switching function σ and its rate σ′ both to vanish. That is an accident
at the start, at the end, or across a jump or kink of the data, so an arc on a bound must close the
gap. It may be far too brief for any mesh, but over so short a time τ the curvature σ″ is constant:

    σ′ = σ″·τ,    σ = σ′² / (2·σ″),

which gives its bound and its length. The same holds for reaching a constraint, with g and g′ for σ′
and σ″. On such junctions see Bell and Jacobson (1975), Singular Optimal Control Problems.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from ocp.core.errors import Failed
from ocp.core.expression import Array
from ocp.solver.indirect.arcs import Rows, arc_equations
from ocp.solver.model.mode import Mode, Setting
from ocp.solver.model.path import Path
from ocp.solver.model.scaling import local_scales
from ocp.solver.model.structure import Phase, Structure
from ocp.solver.model.system import System
from ocp.solver.settings import ACTIVE_SLACK, ROUNDING

Limit = Setting | tuple[int]  # a control's bound, or a constraint that stops it sooner
Brief = tuple[Limit, float]  # an entry or exit arc, with its length


@dataclass(frozen=True)
class Approach:
    """One control's arc at one edge: σ is `level`, σ′ is `gap`, and σ″ is given on each bound."""

    level: float
    gap: float
    curvatures: dict[Limit, float]
    noise: tuple[float, float]  # of the level and of the gap
    singular: bool

    def brief(self, change: float) -> Brief:
        """The bound, and the time on it, that change the gap by so much."""
        setting = max(self.curvatures, key=lambda s: self.curvatures[s] * (change or 1))
        return setting, abs(change / self.curvatures[setting])

    def level_for(self, gap: float, side: int) -> float:
        """σ at the edge, if σ′ there is `gap`."""
        return gap**2 / 2 / self.curvatures[self.brief(side * gap)[0]]

    def gap_for(self, level: float) -> float:
        """σ′ at the end, if σ there is `level`."""
        curvature = self.curvatures[self.brief(level)[0]]
        return (
            float(np.sign(level) * np.sqrt(2 * level * curvature))
            if np.isfinite(curvature)
            else level
        )


def with_entry_and_exit_arcs(system: System, structure: Structure, path: Path) -> Structure:
    """The structure with every such arc that it lacks. `path` gives the states and costates."""
    for k in np.flatnonzero(system.equations.linear[: system.equations.own]).tolist():
        brief_arcs: dict[tuple[int, int], Brief] = {}
        for i in range(-1, len(structure.phases)):
            if i < 0 or structure.pinned(i, 1):
                brief_arcs |= _arcs_at_edge(system, structure, path, i, k)
        structure = structure.having(
            part
            for i, phase in enumerate(structure.phases)
            for part in _parts(system, phase, k, brief_arcs.get((i, -1)), brief_arcs.get((i, 1)))
        )
    return structure


def impulse(system: System, k: int, upward: bool, time: float) -> str:
    """The reason when control k would act all at once."""
    control, date = system.problem.controls[k], f"{system.dates[0] + time:.4g}"
    owner = "effort" if control.name != control.symbol else f"controls.{control.name}"
    return (
        f"The best {control.name} is an impulse at t = {date}: it would act all at once, at a rate "
        f"without limit, so no path is best. Set {owner}.{'max' if upward else 'min'}, or give "
        f"{control.name} a cost that rises with it."
    )


def _parts(
    system: System,
    phase: Phase,
    k: int,
    first: Brief | None,
    last: Brief | None,
) -> list[Phase]:
    for brief, time in ((first, phase.start), (last, phase.end)):
        if brief and brief[1] == 0:
            raise Failed(impulse(system, k, brief[0] == Setting.UPPER, time))
    start = phase.start + min(first[1], 0.45 * phase.length) if first else phase.start
    end = phase.end - min(last[1], 0.45 * phase.length) if last else phase.end
    parts = [replace(phase, start=start, end=end, touches=frozenset() if last else phase.touches)]
    if first:
        parts.insert(
            0, Phase(at_limit(system, phase.mode, k, first[0]), phase.piece, phase.start, start)
        )
    if last:
        parts.append(replace(phase, mode=at_limit(system, phase.mode, k, last[0]), start=end))
    return parts


def at_limit(system: System, mode: Mode, k: int, limit: Limit) -> Mode:
    eq = system.equations
    if isinstance(limit, Setting):
        return mode.with_setting(eq, k, limit)
    # By way of a bound, which lets go of what the control was holding.
    freed = mode.with_setting(eq, k, Setting.LOWER).with_setting(eq, k, Setting.FREE)
    return replace(freed, active=tuple(on or j in limit for j, on in enumerate(freed.active)))


def limits(system: System, mode: Mode, point: Array, k: int) -> dict[Limit, float]:
    """What stops control k below and above, and at which level."""
    eq, at = system.equations, system.equations.probe(point)
    found: list[tuple[Limit, float]] = [
        (Setting.LOWER, at["lower"][k]),
        (Setting.UPPER, at["upper"][k]),
    ]
    for j in np.flatnonzero((eq.order == 0) & eq.acts_on[:, k] & ~np.array(mode.active, bool)):
        effect = at["slack_slope"][j, eq.n + k]
        level, side = point[1 + eq.U.start + k] - at["slack"][j] / effect, int(effect < 0)
        if effect and (level < found[1][1] if side else level > found[0][1]):
            found[side] = (int(j),), level
    return dict(found)


def _arcs_at_edge(
    system: System, structure: Structure, path: Path, i: int, k: int
) -> dict[tuple[int, int], Brief]:
    """Entry and exit arcs by (phase, side) at the edge that follows phase i."""
    found = {
        (index, side): approach
        for index, side in ((i, 1), (i + 1, -1))
        if 0 <= index < len(structure.phases)
        and (structure.phases[index].piece, side) not in structure.without_entry
        and (approach := _approach(system, structure, path, index, side, k))
    }
    gaps = {key: approach.gap for key, approach in found.items()}
    if len(found) == 2 and all(approach.singular for approach in found.values()):
        gaps = dict(zip(found, _across(*found.values()), strict=False))
    elif i == len(structure.phases) - 1 and found:
        level = _final_switching(system, structure, path, k)
        if level == 0:
            return {}
        if level is not None and found[i, 1].singular:
            gaps[i, 1] = max(gaps[i, 1], found[i, 1].gap_for(level), key=abs)
    return {
        key: found[key].brief(key[1] * (gap or found[key].noise[1]))
        for key, gap in gaps.items()
        if found[key].singular or abs(gap) > found[key].noise[1]
    }


def _approach(
    system: System, structure: Structure, path: Path, index: int, side: int, k: int
) -> Approach | None:
    eq, phase = system.equations, structure.phases[index]
    is_singular = k in phase.mode.singular(eq)
    outer = not 0 <= index + side < len(structure.phases)
    beyond = not outer and structure.phases[index + side].mode.held(eq)[k]
    if not is_singular and (beyond or not phase.mode.held(eq)[k]):
        return None
    time = np.array(phase.end if side > 0 else phase.start)
    cell = int(path.locate(time))
    near = path[cell : cell + 1]
    sizes = local_scales(system, near).values[0]
    values = path.at(time)
    if side > 0 and outer and not is_singular:
        # Only a terminal condition can pull the path off a constraint at the end.
        settings = np.array(structure.terminal[:-1])
        if not settings.any():
            return None
        targets = np.where(settings == Setting.UPPER, *system.terminal[::-1])
        values[eq.X] = np.where(settings, targets, values[eq.X])
    point = system.points(time, values, np.array(phase.piece))
    arc = arc_equations(eq, phase.mode, point, sizes)
    mine = [s for s in arc.sources if s >= eq.nu and eq.acts_on[s - eq.nu, k]]
    source = k if is_singular else mine[0] if len(mine) == 1 else -1
    if arc.sources.count(source) != 1 + is_singular:
        return None
    chain = [Rows(eq).invariants + r for r, s in enumerate(arc.sources) if s == source]
    at = arc.function(point)
    value, slope = at["value"], at["slope"][:, 1:]
    row, column = eq.W.start + source, eq.U.start + k
    curvatures = {
        s: float(value[row] + slope[row, column] * (b - point[1 + column]))
        for s, b in limits(system, phase.mode, point, k).items()
    }
    # The arc's own control may be out of bounds here, which a blocked interval will mend.
    if not math.prod(curvatures.values()) < 0:
        return None
    # Inside the horizon, only the guess says how far off a constraint the path is.
    noise = (
        (ROUNDING if is_singular or outer else ACTIVE_SLACK)
        * np.abs(slope[chain][:, eq.Y])
        @ sizes[eq.Y]
    )
    return Approach(
        value[chain[0]], value[chain[-1]], curvatures, (noise[0], noise[-1]), is_singular
    )


def _across(before: Approach, after: Approach) -> tuple[float, ...]:
    """σ′ on both sides of an edge between singular arcs, or nothing if neither σ nor σ′ jumps."""
    step, bend = after.level - before.level, after.gap - before.gap
    step = step * (abs(step) > before.noise[0])
    if not step and abs(bend) <= before.noise[1]:
        return ()
    fastest = max(abs(p) for a in (before, after) for p in a.curvatures.values() if np.isfinite(p))
    reach = 2 * (abs(bend) + np.sqrt(2 * abs(step) * fastest))

    def mismatch(gap: float) -> float:
        return before.level_for(gap, 1) + step - after.level_for(gap + bend, -1)

    if mismatch(-reach) * mismatch(reach) >= 0:
        return -bend / 2, bend / 2
    gap = brentq(mismatch, -reach, reach, xtol=1e-12 * reach)
    return gap, gap + bend


def _final_switching(system: System, structure: Structure, path: Path, k: int) -> float | None:
    """σ at the end, if transversality alone gives it. If it is zero, the arc runs on to the end."""
    eq, last = system.equations, path[-1:]
    values = last.values.copy()
    values[..., eq.LAMBDA], values[..., eq.MU] = system.final(path)["gain"][1:], 0
    last = replace(last, values=values)
    probe = system.probe(last)
    moves = probe["rate_slope"][0, -1, :, eq.n + k] != 0
    if np.array(structure.terminal[:-1])[moves].any() or any(structure.conditions):
        return None
    level = float(probe["switching"][0, -1, k])
    return level if abs(level) > ROUNDING * local_scales(system, last).switching[0, k] else 0.0
