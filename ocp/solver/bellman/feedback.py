"""The optimal feedback rule of one state under noise, on ever finer grids.

A first, rough solution shows where the state tends to be. The nodes are then densest there, and
reach so far beyond that their ends do not matter. The error falls as the square of their spacing,
so two grids give a better value than either (Richardson's extrapolation), and three its error.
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
from ocp.solver.bellman.hjb import Scheme, Slice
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
class Rule:
    """`usual` is the range of the state's coordinate z in which it tends to be."""

    motion: Motion
    noise: float
    usual: tuple[float, float]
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
        return (4 * self.fine.value(t, z) - self.coarse.value(t, z)) / 3

    def slope(self, t: float, z: Array) -> Array:
        return (4 * self.fine.slope(t, z) - self.coarse.slope(t, z)) / 3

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
        found = thresholds(self.motion, self.noise, t, self.fine.at(t))
        return found[np.abs(found - np.clip(found, *self.usual)) < RULE_REACH / 3]


@np.errstate(all="ignore")
def solve_feedback(problem: Problem, noise: float, wanted: Array, marks: Array) -> Rule:
    """The rule with its checks. It is to be exact at the states `wanted` and the times `marks`."""
    motion = _motion(problem)
    first = _coordinate(motion, np.append(problem.states[0].initial or 0.0, wanted))
    usual = _usual(motion, noise, first, marks)
    count, limit = RULE_NODES, RULE_LIMITS[math.isfinite(problem.horizon.latest)]
    grids = [_solved(motion, noise, _nodes(usual, count), marks, 1, None)]
    wider = _solved(motion, noise, _widened(_nodes(usual, count)), marks, 1, None)
    for fineness in 2 ** np.arange(1, 9):
        grids.append(
            _solved(motion, noise, _nodes(usual, count * fineness), marks, fineness, grids[-1])
        )
        rule = Rule(motion, noise, usual, *grids[-2:])
        if len(grids) < 3:
            continue
        before = replace(rule, coarse=grids[-3], fine=grids[-2])
        change = _gap(rule.value(rule.start, first), before.value(rule.start, first), rule)
        log.info("%d nodes: the value changed by %.1e", count * fineness, change)
        work = count * fineness * len(rule.fine.times)
        if (
            change < limit / 10 and (len(rule.fine.times) > 1 or fineness >= 16)
        ) or 4 * work > MAX_RULE_WORK:
            break
    _require_bounded(rule)
    near = [np.interp(first, each.nodes, each.residual) for each in rule.fine.slices]
    ends = (each.value(rule.start, first) for each in (grids[0], wider))
    checks = (
        Check("residual", float(np.sum(near, axis=0)[0] / rule.size), limit),
        Check("finer_grid", change, limit),
        Check("wider_grid", _gap(next(ends), next(ends), rule), limit),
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


def _nodes(usual: tuple[float, float], count: int) -> Array:
    return stretched(usual[0] - RULE_REACH, usual[1] + RULE_REACH, usual, count + 1)


def _widened(nodes: Array) -> Array:
    """Half as far again, at the spacing of the two ends."""
    low, high = (np.arange(1, RULE_REACH / 2 / width) * width for width in np.diff(nodes)[[0, -1]])
    return np.concatenate([nodes[0] - low[::-1], nodes, nodes[-1] + high])


def _usual(motion: Motion, noise: float, first: Array, marks: Array) -> tuple[float, float]:
    """From the wanted states to where the drift leads them, and as far again as noise spreads."""
    span = first.min() - 1.5, first.max() + 1.5
    rough = _solved(motion, noise, _nodes(span, RULE_NODES), marks, 1, None).slices[0]
    at, drift = int(np.searchsorted(rough.nodes, first[0])), rough.choices.drift
    way = 1 if drift[at] > 0 else -1
    turn = rough.nodes[at::way][np.append(way * drift[at::way][:-1] <= 0, True).argmax()]
    ends = np.append(first, np.clip(turn, first[0] - 4, first[0] + 8))
    room = 0.3 + min(noise / math.sqrt(motion.system.scales.rate), 1)
    return float(ends.min() - room), float(ends.max() + room)


def _solved(
    motion: Motion, noise: float, nodes: Array, marks: Array, fineness: int, start: Solved | None
) -> Solved:
    hamiltonian, t = Hamiltonian(motion, noise, nodes), motion.problem.horizon.start
    if not motion.problem.stands_in:
        times, fresh = _times(motion, noise, marks, fineness)
        return Solved(times[:-1], Scheme(hamiltonian).backward(times, fresh))
    guess = (
        start.value(t, nodes) if start else Scheme(hamiltonian, 1).solve(t, 0 * nodes, None).values
    )
    return Solved(np.array([t]), [Scheme(hamiltonian).solve(t, guess, None, most=40)])


def _times(motion: Motion, noise: float, marks: Array, fineness: int) -> tuple[Array, Array]:
    """Steps, which are shorter just before the end and each jump of the data, and which those are."""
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
            f"The best {control.name} has no limit: it is an impulse, or the objective is unbounded. "
            f"Set {owner}.max, or give {control.name} a cost that rises with it."
        )
