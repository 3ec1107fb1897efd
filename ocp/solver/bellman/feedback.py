"""The optimal feedback rule of one state under noise, on ever finer grids.

A first, rough solution shows where the state tends to be. The nodes are then densest there, and
reach so far beyond that their ends do not matter. The error falls as a known power of their
spacing, so two grids give a better value than either (Richardson's extrapolation), and three its
error.
"""

import logging
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ocp.core.errors import Failed
from ocp.core.expression import Array, evaluate
from ocp.core.outcome import Check
from ocp.solver.bellman.grid import stretched
from ocp.solver.bellman.hamiltonian import WIDEST_LEVEL, Choices, Hamiltonian
from ocp.solver.bellman.hjb import PECLET, Scheme, Slice
from ocp.solver.bellman.motion import Motion
from ocp.solver.bellman.thresholds import thresholds
from ocp.solver.bellman.value import Value
from ocp.solver.model.path import subdivide
from ocp.solver.model.per_capita import is_floor
from ocp.solver.model.scaling import with_first_scales
from ocp.solver.model.system import prepare
from ocp.solver.problem import Problem
from ocp.solver.settings import (
    MAX_RULE_WORK,
    RULE_LIMITS,
    RULE_NODES,
    RULE_REACH,
    STAGE_PACE,
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Solved:
    """The slices on one grid, at their `times`. An endless horizon has one."""

    times: Array
    slices: list[Slice]

    def at(self, t: float) -> Slice:
        """The slice that holds from `t` on."""
        now = t + 1e-9 * (self.times[-1] - self.times[0])
        return self.slices[max(int(np.searchsorted(self.times, now, "right")) - 1, 0)]

    def value(self, t: float, z: Array) -> Array:
        return Value(self.at(t).nodes, self.at(t).values)(z)

    def slope(self, t: float, z: Array) -> Array:
        return np.asarray(np.interp(z, self.at(t).nodes, self.at(t).slopes))


@dataclass(frozen=True)
class Grids:
    """`usual` is the range of the state's coordinate z in which it tends to be.

    `order` is that of the scheme, and `marks` are times that every grid has.
    """

    motion: Motion
    noise: float
    marks: Array
    usual: tuple[float, float]
    order: int

    def nodes(self, fineness: int) -> Array:
        low, high = self.usual
        return stretched(low - RULE_REACH, high + RULE_REACH, self.usual, RULE_NODES * fineness + 1)

    def solved(self, fineness: int, start: Solved | None = None, wider: bool = False) -> Solved:
        motion, nodes = self.motion, self.nodes(fineness)
        nodes, t = _widened(nodes) if wider else nodes, motion.problem.horizon.start
        scheme = Scheme(Hamiltonian(motion, self.noise, nodes), self.order)
        if not motion.problem.stands_in:
            times, fresh = _times(motion, self.noise, self.marks, fineness)
            return Solved(times[:-1], scheme.backward(times, fresh))
        guess = start.value(t, nodes) if start else 0 * nodes
        return Solved(np.array([t]), [scheme.solve(t, guess, None)])


@dataclass(frozen=True)
class Rule(Grids):
    """The solutions on the two finest grids."""

    coarse: Solved
    fine: Solved
    checks: tuple[Check, ...] = ()

    @property
    def start(self) -> float:
        return self.motion.problem.horizon.start

    @property
    def logged(self) -> bool:
        return bool(self.motion.system.logged[0])

    @cached_property
    def size(self) -> float:
        """What errors in the value are measured against: itself, unless it is near zero."""
        first = self.coordinate(np.array(self.motion.problem.states[0].initial))
        near = self.fine.value(self.start, first + np.array([-0.5, 0, 0.5]))
        return float(max(abs(near[1]), 0.1 * np.ptp(near), 1e-200))

    def coordinate(self, x: Array) -> Array:
        return _coordinate(self.motion, x)

    def state(self, z: Array) -> Array:
        return np.asarray(self.motion.values([z])[self.motion.problem.states[0].symbol])

    def value(self, t: float, z: Array) -> Array:
        """As the solver maximises it."""
        return self._extrapolated(self.coarse.value(t, z), self.fine.value(t, z))

    def slope(self, t: float, z: Array) -> Array:
        return self._extrapolated(self.coarse.slope(t, z), self.fine.slope(t, z))

    def _extrapolated(self, coarse: Array, fine: Array) -> Array:
        return np.asarray(fine + (fine - coarse) / (2**self.order - 1))

    def choices(self, t: float, z: Array) -> Choices:
        """The best controls at exactly these states. Beside a threshold they are that side's."""
        nodes, jumps = self.fine.at(t).nodes, self.thresholds(t)
        for jump, width in zip(jumps, np.interp(jumps, nodes[1:], np.diff(nodes)), strict=True):
            near = np.abs(z - jump) < 8 * width
            z = np.where(near, jump + np.where(z > jump, 8, -8) * width, z)
        at = Hamiltonian(self.motion, self.noise, z, closed=False)
        return at.best(
            t + 1e-10 * self.motion.system.latest, np.tile(self.slope(t, z), (2, 1)), None, 8
        )

    def drift(self, z: Array) -> Array:
        """Of the coordinate under the rule, at the start."""
        at = Hamiltonian(self.motion, self.noise, z)
        return at.flows(self.start, self.choices(self.start, z).controls)[1]

    def thresholds(self, t: float) -> Array:
        """The coordinates at which the controls jump."""
        both = [thresholds(self.motion, self.noise, t, s.at(t)) for s in (self.coarse, self.fine)]
        coarse, fine = (z[np.abs(z - np.clip(z, *self.usual)) < RULE_REACH / 3] for z in both)
        return self._extrapolated(coarse, fine) if len(coarse) == len(fine) else fine


@np.errstate(all="ignore")
def solve_feedback(problem: Problem, noise: float, wanted: Array, marks: Array) -> Rule:
    """The rule with its checks. It is to be exact at the states `wanted` and the times `marks`."""
    motion = _motion(problem)
    first = _coordinate(motion, np.append(problem.states[0].initial or 0.0, wanted))
    grids, limit = _fitted(motion, noise, first, marks), RULE_LIMITS[not motion.problem.stands_in]
    found = [grids.solved(1)]
    for fineness in (2**power for power in range(1, 9)):
        found.append(grids.solved(fineness, found[-1]))
        rule = Rule(**vars(grids), coarse=found[-2], fine=found[-1])
        if len(found) < 3:
            continue
        before = replace(rule, coarse=found[-3], fine=found[-2])
        change = _gap(rule.value(rule.start, first), before.value(rule.start, first), rule)
        log.info("%d nodes: the value changed by %.1e", RULE_NODES * fineness, change)
        # Two coarse grids may agree by chance, and on an endless horizon fine ones cost little.
        settled = change < limit / 2 and (fineness >= 16 or not motion.problem.stands_in)
        if settled or 4 * RULE_NODES * fineness * len(rule.fine.times) > MAX_RULE_WORK:
            break
    _require_bounded(rule)
    # Over a finite horizon the ends are tried on a coarse grid, since a fine one takes long.
    narrow, fineness = (rule.fine, fineness) if motion.problem.stands_in else (found[1], 2)
    wider = grids.solved(fineness, narrow, wider=True)
    ends = [each.value(rule.start, first) for each in (narrow, wider)]
    points = np.linspace(*rule.usual, 50)
    left = sum(np.interp(points, each.nodes, each.residual) for each in rule.fine.slices)
    values = rule.value(rule.start, points)
    checks = (
        Check("residual", _gap(values, values + left, rule), limit),
        Check("finer_grid", change, limit),
        Check("wider_grid", _gap(ends[0], ends[1], rule), limit),
    )
    return replace(rule, checks=checks)


@np.errstate(all="ignore")
def is_positive(problem: Problem) -> bool:
    """Whether the state means nothing at or below zero."""
    return bool(_motion(problem).system.logged[0])


def _gap(one: Array, other: Array, rule: Rule) -> float:
    return float(np.max(np.abs(one - other) / np.maximum(np.abs(one), rule.size)))


def _motion(problem: Problem) -> Motion:
    """A floor at zero is kept by taking the state's logarithm."""
    (state,) = problem.states
    floors = [c for c in problem.constraints if is_floor(problem, c.slack, state)]
    problem = replace(
        problem,
        constraints=tuple(c for c in problem.constraints if c not in floors),
        positive=problem.positive | ({state.name} if floors else set()),
    )
    if math.isinf(problem.horizon.latest):
        problem = problem.lasting(1 / float(evaluate(problem.discount, problem.parameters)))
    return Motion(with_first_scales(prepare(problem)), 0)


def _coordinate(motion: Motion, x: Array) -> Array:
    if motion.system.logged[0]:
        return np.log(np.maximum(x / (motion.problem.states[0].initial or 1), 1e-300))
    return np.asarray(x / motion.system.scales.states[0])


def _widened(nodes: Array) -> Array:
    """Half as far again, at the spacing of the two ends."""
    low, high = (np.arange(1, RULE_REACH / 2 / width) * width for width in np.diff(nodes)[[0, -1]])
    return np.concatenate([nodes[0] - low[::-1], nodes, nodes[-1] + high])


def _fitted(motion: Motion, noise: float, first: Array, marks: Array) -> Grids:
    """Dense from the wanted states to where the drift leads them, and as far as noise spreads."""
    grids = Grids(motion, noise, marks, (first.min() - 1.5, first.max() + 1.5), 1)
    rough = grids.solved(1).slices[0]
    at, drift = int(np.searchsorted(rough.nodes, first[0])), rough.choices.drift
    way = 1 if drift[at] > 0 else -1
    turn = rough.nodes[at::way][np.append(way * drift[at::way][:-1] <= 0, True).argmax()]
    ends = np.append(first, np.clip(turn, first[0] - 4, first[0] + 8))
    room = 0.3 + min(noise / math.sqrt(motion.system.scales.rate), 1)
    grids = replace(grids, usual=(float(ends.min() - room), float(ends.max() + room)))
    # Second order needs central differences all through, on the coarsest grid that will count.
    z = grids.nodes(16 if motion.problem.stands_in else 4)
    cells = np.abs(np.interp(z, rough.nodes, drift)) * np.gradient(z)
    central = cells < PECLET * Hamiltonian(motion, noise, z).diffusion
    return replace(
        grids, order=1 + bool(central[(z > grids.usual[0]) & (z < grids.usual[1])].all())
    )


def _times(motion: Motion, noise: float, marks: Array, fineness: int) -> tuple[Array, Array]:
    """Steps, shorter just before the end and each jump of the data, and which times those are."""
    system = motion.system
    edges = np.union1d(system.dates, marks)
    edges = edges[np.diff(edges, append=np.inf) > 1e-9 * system.latest]
    pace = max(system.scales.rate, noise**2, 4 / system.latest) / (STAGE_PACE * 0.7)
    need = np.maximum(np.diff(edges) * pace, np.diff(system.variation.until(edges - edges[0])))
    is_jump = np.abs(edges[1:, None] - system.dates).min(axis=1) <= 1e-9 * system.latest
    stretch, shares = subdivide(fineness * np.ceil(np.maximum(need, 2) * (1 + is_jump)).astype(int))
    shares = np.where(is_jump[stretch], 1 - (1 - shares) ** 2, shares)
    times = np.append(edges[stretch] + shares * np.diff(edges)[stretch], edges[-1])
    return times, np.append((shares == 0) & np.append(True, is_jump)[stretch], True)


def _require_bounded(rule: Rule) -> None:
    first, system = rule.fine.slices[0], rule.motion.system
    inside = (first.nodes > rule.usual[0]) & (first.nodes < rule.usual[1])
    sizes = np.abs(first.choices.controls[:, inside]).max(axis=1) / system.scales.controls
    for control in np.array(system.problem.controls)[sizes > WIDEST_LEVEL / 1e3]:
        owner = "effort" if control.name != control.symbol else f"controls.{control.name}"
        raise Failed(
            f"The best {control.name} has no limit: it is an impulse, or the objective is "
            f"unbounded. Set {owner}.max, or give {control.name} a cost that rises with it."
        )
