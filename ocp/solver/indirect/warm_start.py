"""A first course for a plan, made from a rough guide but true to what each mode implies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ocp.core.expression import Array
from ocp.core.integration import integrate
from ocp.solver.indirect.iterate import Course, graded, lay_out
from ocp.solver.indirect.linearize import algebraic_step, evaluate, stiffness
from ocp.solver.indirect.arcs import Rows
from ocp.solver.model.structure import Plan
from ocp.solver.model.equations import Mask
from ocp.solver.model.path import Path, Setting, runs
from ocp.solver.model.scaling import gauge
from ocp.solver.model.system import System

MAX_STEPS = 8
LEASH = 0.1


def seed(system: System, plan: Plan, guide: Path) -> Course:
    rough = lay_out(system, plan, guide)
    course, anchored = _consistent(system, rough)
    course = _joined(system, course, anchored, guide)
    for i, neighbour in _impulses(system, course, anchored):
        course = _flown(system, _stretched(system, course, i, neighbour), i, neighbour < i)
    if system.equations.linear.all():
        return course
    # A control that is cheap to move makes thin boundary layers at the ends of its arcs.
    course = graded(course, stiffness(system, course, _sizes(system, course)))
    return _consistent(system, course)[0]


def _sizes(system: System, course: Course) -> Array:
    return gauge(system, course.path).values


def _consistent(system: System, course: Course) -> tuple[Course, list[bool]]:
    """Move each node the least that meets its algebraic equations and invariants.

    Also says which phases have invariants.
    """
    eq, sizes = system.equations, _sizes(system, course)
    leash = _Leash(system, course)
    for step in range(1, 2 * MAX_STEPS):
        table, counts = evaluate(system, course, sizes)
        change = np.nan_to_num(_projection(system, table, sizes), posinf=0, neginf=0)
        stride = np.abs(change[..., eq.X] / system.scales.states).max(axis=-1, keepdims=True)
        move = leash.held(change / np.maximum(stride / 0.7, 1))
        course = replace(course, values=course.values + move)
        change[..., eq.U] *= ~eq.linear  # nothing is linearised about these
        if (np.abs(change) / sizes[:, None]).max() < 0.02:
            break
        if step == MAX_STEPS:
            course = _rescued(course, stride[..., 0] > 0.02)
    return course, [counts[phase.mode] > 0 for phase in course.plan.phases]


class _Leash:
    """Shortens the moves of free, nonlinear controls, and more so each time that they turn back.

    Where the Hamiltonian bends sharply, as at a smoothed kink, full moves overshoot ever further.
    """

    def __init__(self, system: System, course: Course) -> None:
        self.U, eq = system.equations.U, system.equations
        sizes = np.maximum(system.scales.controls, np.abs(course.values[..., eq.U]))
        loose = (course.path.modes[:, None, : eq.nu] == Setting.FREE) & ~eq.linear
        self.reach, self.last = np.where(loose, LEASH * sizes, np.inf), np.zeros_like(sizes)

    def held(self, move: Array) -> Array:
        self.reach = np.where(move[..., self.U] * self.last < 0, self.reach / 3, self.reach)
        move[..., self.U] = self.last = np.clip(move[..., self.U], -self.reach, self.reach)
        return move


def _rescued(course: Course, astray: Mask) -> Course:
    """Nodes that are running away take the values of their phase's nearest node that is not."""
    values = course.values.copy()
    for i in np.unique(course.owners[astray.any(axis=1)]):
        own = course.owners == i
        nodes, sound = values[own].reshape(astray[own].size, -1), np.flatnonzero(~astray[own])
        if len(sound):
            nearest = np.interp(np.arange(len(nodes)), sound, np.arange(len(sound))).round()
            values[own] = nodes[sound[nearest.astype(int)]].reshape(values[own].shape)
    return replace(course, values=values)


def _projection(system: System, table: Array, sizes: Array) -> Array:
    eq, known = system.equations, 2 + 2 * system.equations.n
    algebraic = algebraic_step(system, table, sizes)
    rows = table[:, :, Rows(eq).invariants :]
    rows = np.nan_to_num(rows[..., :known] + rows[..., known:] @ algebraic, posinf=0, neginf=0)
    slope = rows[..., 2:] * sizes[:, None, None, eq.Y]
    norms = np.abs(slope).max(axis=-1, keepdims=True) + 1e-300
    slope, across = slope / norms, (slope / norms).swapaxes(-1, -2)
    pull = np.linalg.solve(slope @ across + 1e-10 * np.eye(slope.shape[2]), rows[..., :1] / norms)
    moved = -(across @ pull) * sizes[:, None, eq.Y, None]
    return np.concatenate([moved, algebraic[..., :1] + algebraic[..., 2:] @ moved], axis=2)[..., 0]


def _joined(system: System, course: Course, anchored: list[bool], guide: Path) -> Course:
    """Bend the other phases to meet the anchored ones, and the guide's two ends.

    A near-impulse, which the guide has smeared over a whole cell, so gets its full change of state.
    """
    Y, values = system.equations.Y, course.values.copy()
    fixed, times = np.array(anchored)[course.owners], course.path.times
    for first, stop in runs(fixed):
        if fixed[first]:
            continue
        before = values[first - 1, -1, Y] if first else guide.values[0, 0, Y]
        after = values[stop, 0, Y] if stop < len(fixed) else guide.values[-1, -1, Y]
        own = times[first:stop, :, None]
        share = (own - own[0, 0]) / (own[-1, -1] - own[0, 0] + 1e-300)
        gaps = before - values[first, 0, Y], after - values[stop - 1, -1, Y]
        values[first:stop, :, Y] += (1 - share) * gaps[0] + share * gaps[1]
    return replace(course, values=values)


def _leap(system: System, course: Course, i: int) -> tuple[Array, float]:
    """How far the states move over phase i, and how long that would take at its rates."""
    X, elements = system.equations.X, np.flatnonzero(course.owners == i)
    leap = (
        course.values[elements[-1], -1, X] - course.values[elements[0], 0, X]
    ) / system.scales.states
    rates = system.equations.plain.flat(system.nodes(course.path[elements[0] : elements[-1] + 1]))
    pace = rates[..., X].mean(axis=(0, 1)) / system.scales.states
    return leap, float(leap @ pace / (pace @ pace))


def _impulses(system: System, course: Course, anchored: list[bool]) -> Iterator[tuple[int, int]]:
    """Each brief phase beside an anchored one in which the states leap, with that neighbour."""
    phases = course.plan.phases
    for i in np.flatnonzero(course.lengths * system.scales.rate < 1).tolist():
        near = [j for j in (i - 1, i + 1) if 0 <= j < len(phases) and anchored[j]]
        if not anchored[i] and len(near) == 1 and course.plan.pinned(i, i - near[0]):
            leap, length = _leap(system, course, i)
            if np.abs(leap).max() > 0.5 and 0 < length < min(
                0.5 / system.scales.rate, course.lengths[near[0]] / 2
            ):
                yield i, near[0]


def _stretched(system: System, course: Course, i: int, neighbour: int) -> Course:
    """The course with phase i as long, and as finely cut, as its leap requires."""
    leap, length = _leap(system, course, i)
    starts, lengths, more = course.starts.copy(), course.lengths.copy(), length - course.lengths[i]
    lengths[i], lengths[neighbour] = length, lengths[neighbour] - more
    starts[max(i, neighbour)] += more * (neighbour - i)
    parts = np.where(course.owners == i, int(min(np.abs(leap).max(), 30)) + 2, 1)
    return replace(course, starts=starts, lengths=lengths).split(parts)


def _flown(system: System, course: Course, i: int, forward: bool) -> Course:
    """The course with phase i integrated from one end, for its costate is far from straight."""
    eq, own, way = system.equations, course.owners == i, 1 if forward else -1
    points = system.nodes(course.path)[own].reshape(-1, eq.point.numel())[::way]
    shares = (
        course.offsets[own, None] + course.shares[own, None] * course.path.basis.nodes
    ).ravel()
    point, y = points[0].copy(), slice(1, 1 + 2 * eq.n)

    def rates(values: Array, _: float) -> Array:
        point[y] = values
        return np.asarray(eq.probe(point)["flow"] * course.lengths[i])

    sizes = _sizes(system, course)[own][0, eq.Y]
    flight = integrate(rates, points[0, y], np.maximum.accumulate(shares)[::way], 1e-11, sizes)
    if flight is None:
        return course
    values = course.values.copy()
    values[own, :, eq.Y] = flight[::way].reshape(own.sum(), -1, 2 * eq.n)
    return replace(course, values=values)
