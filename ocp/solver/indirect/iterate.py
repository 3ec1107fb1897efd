"""A plan with a path laid over it: the unknowns of the exact solve, and their mesh."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ocp.core.expression import Array
from ocp.solver.model.structure import Plan
from ocp.solver.direct.mesh import split
from ocp.solver.model.path import Indices, Mode, Path, subdivide
from ocp.solver.model.polynomials import lobatto
from ocp.solver.model.scaling import Gauge, gauge
from ocp.solver.model.system import System

DEGREE = 12
MAX_RATE = 5.0  # an element's width × rate: beyond this, errors grow too much to integrate across
MAX_PANELS = 6
UNDERFLOW = -700  # below this logarithm a state has no more effect
STATE_TOLERANCE, CONTROL_TOLERANCE = 2e-11, 2e-9  # on the last Legendre coefficients
SWITCHING_TOLERANCE = 1e-6  # the checks use twice the degree


@dataclass(frozen=True)
class Course:
    """An element is a fixed share of its phase, so the mesh moves with the switch times.

    `jumps` holds the multiplier η of constraint j at the end of phase i, by (i, j).
    """

    plan: Plan
    starts: Array
    lengths: Array
    owners: Indices
    offsets: Array
    shares: Array
    values: Array
    jumps: dict[tuple[int, int], float] = field(default_factory=dict)

    @cached_property
    def path(self) -> Path:
        phases, lengths = self.plan.phases, self.lengths[self.owners]
        return Path(
            self.starts[self.owners] + self.offsets * lengths,
            self.shares * lengths,
            np.array([phase.piece for phase in phases])[self.owners],
            self.values,
            np.array([phase.mode for phase in phases])[self.owners],
        )

    @cached_property
    def by_mode(self) -> dict[Mode, Indices]:
        """The elements of each mode."""
        numbers: dict[Mode, int] = {}
        codes = np.array([numbers.setdefault(p.mode, len(numbers)) for p in self.plan.phases])
        return {mode: np.flatnonzero(codes[self.owners] == k) for mode, k in numbers.items()}

    @property
    def timed_plan(self) -> Plan:
        """The plan, at the switch times that have been reached."""
        starts = self.starts.tolist()
        times = zip(self.plan.phases, starts, [*starts[1:], self.path.end], strict=True)
        return replace(self.plan, phases=tuple(replace(p, start=a, end=b) for p, a, b in times))

    def split(self, parts: Indices) -> "Course":
        parent, before = subdivide(parts)
        return replace(
            self,
            owners=self.owners[parent],
            offsets=self.offsets[parent] + before * self.shares[parent],
            shares=self.shares[parent] / parts[parent],
            values=split(self.path, parts).values,
        )


def lay_out(system: System, plan: Plan, guide: Path) -> Course:
    """A first mesh for the plan, with values taken from `guide`."""
    starts, ends = np.array([(phase.start, phase.end) for phase in plan.phases]).T
    times = np.unique(np.concatenate([guide.edges, starts, system.variation.cuts(MAX_PANELS / 2)]))
    need = np.interp(times, guide.edges, np.append(0, np.cumsum(_need(system, guide))))
    need += system.variation.until(times) / MAX_PANELS + 1e-6 * times / guide.end
    if guide.basis.degree == DEGREE:  # what it took to resolve the guide is needed again
        earned = np.diff(np.interp(times, guide.edges, np.arange(len(guide) + 1)))
        need = np.append(0, np.cumsum(np.maximum(np.diff(need), 0.9 * earned)))
    first, last = np.interp([starts, ends], times, need)
    counts = np.maximum(np.ceil(last - first), 1).astype(int)
    owners, before = subdivide(counts)
    cuts = np.interp(first[owners] + before * (last - first)[owners], need, times)
    lengths = ends - starts
    offsets = np.where(before == 0, 0, (cuts - starts[owners]) / lengths[owners])
    shares = np.where(np.diff(owners, append=-1) != 0, 1, np.roll(offsets, -1)) - offsets
    fractions = offsets[:, None] + shares[:, None] * lobatto(DEGREE).nodes
    values = guide.sample(starts[owners, None] + lengths[owners, None] * fractions)
    return Course(plan, starts, lengths, owners, offsets, shares, values)


def graded(course: Course, rates: Array) -> Course:
    """The course with the elements at its phases' ends halved until they resolve these rates."""
    firsts = np.flatnonzero(np.diff(course.owners, prepend=-1))
    lasts = np.append(firsts[1:], len(course.owners)) - 1
    opening, closing = rates[firsts, 0], rates[lasts, 1]
    for _ in range(30):
        edges = np.diff(course.owners, prepend=-1, append=-1) != 0
        rate = np.maximum(edges[:-1] * opening[course.owners], edges[1:] * closing[course.owners])
        wide = course.path.widths * rate > MAX_RATE
        if not wide.any():
            break
        course = course.split(1 + wide)
    return course


def _need(system: System, guide: Path) -> Array:
    """How many elements each part of the guide calls for, by its speed and its stiffness."""
    sizes = gauge(system, guide)
    states = guide.values[..., system.equations.X] / system.scales.states
    states = np.where(system.logged, np.maximum(states, UNDERFLOW), states)
    travel = np.abs(np.diff(states, axis=1)).sum(axis=1).max(axis=1)
    pace = guide.widths * sizes.rate
    return np.asarray(
        np.maximum(pace / (0.8 * MAX_RATE), np.minimum(3 * travel, 1.5 * pace + travel / 2))
    )


def parts_needed(system: System, course: Course, sizes: Gauge) -> Indices:
    """Into how many parts each element must be cut to meet the tolerances."""
    eq, path = system.equations, course.path
    tails = np.abs(path.basis.tail @ path.values).max(axis=1) / sizes.values
    reach = np.maximum(np.abs(path.values[..., eq.W]).max(axis=1) / sizes.values[:, eq.W], 1)
    # Data that the path does not feel, such as the price while closed, still show in σ.
    switching = np.abs(path.basis.tail @ system.probe(path)["switching"]).max(axis=1)
    excess = np.fmax.reduce(
        [
            tails[:, eq.Y].max(axis=1) / STATE_TOLERANCE,
            (tails[:, eq.W] / reach).max(axis=1) / CONTROL_TOLERANCE,
            (switching / sizes.switching).max(axis=1) / SWITCHING_TOLERANCE,
        ]
    )
    widths = np.abs(path.widths)
    panels = np.abs(np.diff(system.variation.until(path.times[:, [0, -1]])))[:, 0]
    parts = [
        np.minimum(excess ** (1 / (DEGREE - 3)), 4),
        widths * sizes.rate / MAX_RATE,
        panels / (1.5 * MAX_PANELS),
    ]
    return np.asarray(np.ceil(np.clip(np.max(parts, axis=0), 1, 64)), int)
