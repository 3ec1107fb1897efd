"""The conditions that tie the arcs to each other, to the start and to the end.

Between two arcs x is continuous and, with a multiplier η for each constraint g that is tight there,

    λ⁻ = λ⁺ + η·∂g/∂x,    H⁻ = H⁺ − η·∂g/∂t  (unless the junction is pinned to a jump of the data).

At the end a free state has λ = ∂Φ/∂x + η·∂g/∂x, and a free time H = δ·Φ − ∂Φ/∂t − η·∂g/∂t (Hartl,
Sethi and Vickson, 1995, SIAM Review 37). A condition ψ that binds there pushes as a constraint
does. A free start has λ + η·∂g/∂x = 0.

Every condition that is true of the optimum is imposed, even where others imply it, and Newton's
method takes them by least squares. That spares counting conditions against unknowns, which differs
for every pair of modes, and a structure that cannot meet them all shows itself by its residual.
"""

from collections.abc import Iterator

import numpy as np

from ocp.core.expression import Array
from ocp.solver.indirect.arcs import Rows
from ocp.solver.indirect.iterate import Iterate
from ocp.solver.indirect.linearize import Forms
from ocp.solver.model.mode import Setting, outward
from ocp.solver.model.scaling import LocalScales
from ocp.solver.model.structure import Structure
from ocp.solver.model.system import System
from ocp.solver.settings import TINY

LEAP = {Setting.LOWER, Setting.UPPER}


def tight(system: System, structure: Structure, i: int) -> list[int]:
    """The constraints on the states that may make the costate jump at the end of phase i."""
    eq, phases = system.equations, structure.phases[max(i, 0) : i + 2]
    if i < 0 and Setting.FREE not in structure.initial:
        return []
    active = {j for p in phases for j in range(eq.ng) if p.mode.active[j] and eq.order[j]}
    return sorted(active | phases[0].touches if i >= 0 else active)


class End:
    """The forms at one end of an element, spread over the columns of a junction."""

    def __init__(self, forms: Forms, element: int, node: int, offset: int, width: int) -> None:
        def spread(form: Array) -> Array:
            wide = np.zeros((*form.shape[:-1], width))
            wide[..., 0] = form[..., 0]
            wide[..., offset : offset + form.shape[-1] - 1] = form[..., 1:]
            return wide

        self.element, self.sizes = element, forms.end_sizes[element, node]
        self.values = spread(forms.values[element, node])
        self.time = spread(forms.times[element, node])
        self.quantities = spread(forms.ends[element, node])


class Junction:
    """The conditions after phase i, or at the start if i is −1, each scaled to its own size.

    Columns are 1, then the unknowns of each element that meets there, then a multiplier η for each
    tight constraint. At the end the conditions that bind follow those, numbered on from them.
    """

    def __init__(
        self, system: System, iterate: Iterate, forms: Forms, sizes: LocalScales, i: int
    ) -> None:
        self.system, self.structure, self.i = system, iterate.structure, i
        self.forms, self.local_scales = forms, sizes
        self.eq, self.rows = system.equations, Rows(system.equations)
        after = int(np.searchsorted(iterate.owners, i, "right"))
        sides = [
            (e, node) for e, node in ((after - 1, -1), (after, 0)) if 0 <= e < len(iterate.owners)
        ]
        self.tight = tight(system, iterate.structure, i)
        self.multiplier_sizes = [
            sizes.objective_scale[sides[0][0]] / max(sizes.slack[e, j] for e, _ in sides)
            for j in self.tight
        ]
        if i == len(iterate.starts) - 1 and any(self.structure.conditions):
            binding = np.flatnonzero(self.structure.conditions)
            self.condition_sizes = system.condition_sizes(iterate.path)
            self.tight += (self.eq.ng + binding).tolist()
            self.multiplier_sizes += list(sizes.objective_scale[-1] / self.condition_sizes[binding])
        own = forms.times.shape[-1] - 1
        self.width = 1 + own * len(sides) + len(self.tight)
        self.ends = [End(forms, *side, 1 + own * k, self.width) for k, side in enumerate(sides)]
        self.sizes = sizes.values[[end.element for end in self.ends]].max(axis=0)
        self.jumps = [iterate.jumps.get((i, j), 0.0) for j in self.tight]

    def conditions(self) -> Array:
        last = len(self.structure.phases) - 1
        parts = self._start() if self.i < 0 else self._end() if self.i == last else self._switch()
        return np.vstack(list(parts))

    def _constant(self, value: Array | float) -> Array:
        return np.asarray(np.multiply.outer(value, np.arange(self.width) == 0))

    def _start(self) -> Iterator[Array]:
        end, (contacts, push) = self.ends[0], self._contacts()
        yield from contacts
        yield from self._transversality(self.structure.initial, self.system.beginning, -push)
        yield end.time * self.system.scales.rate
        yield self._invariants()

    def _transversality(
        self, settings: tuple[Setting, ...], bounds: Array, gain: Array
    ) -> Iterator[Array]:
        """Each state is on its bound, or else its costate is what one more unit of it gains."""
        end, n = self.ends[0], self.eq.n
        for k, setting in enumerate(settings[:n]):
            if setting == Setting.FREE:
                yield (end.values[n + k] - gain[1 + k]) / self.sizes[n + k]
            else:
                target = bounds[int(setting == Setting.UPPER), k]
                yield (end.values[k] - self._constant(target)) / self.sizes[k]

    def _invariants(self) -> Array:
        first = self.rows.invariants
        rows = slice(first, first + self.forms.invariants[self.structure.phases[self.i + 1].mode])
        end = self.ends[-1]
        return np.asarray(end.quantities[rows] / (end.sizes[rows, None] + TINY))

    def _contacts(self) -> tuple[list[Array], Array]:
        """g = 0 for each tight constraint, and Σ η·(∂g/∂t, ∂g/∂x)."""
        conditions, push = [], np.zeros((1 + self.eq.n, self.width))
        for k, (j, jump) in enumerate(zip(self.tight, self.jumps, strict=True)):
            if j >= self.eq.ng:
                break
            rows = self.rows.slack(j)
            # Where the constraint itself jumps, the side on which it is tighter binds.
            end = min(self.ends, key=lambda e: e.quantities[rows][0, 0] / (e.sizes[rows][0] + TINY))
            slack = end.quantities[rows]
            conditions.append(slack[0] / (end.sizes[rows][0] + TINY))
            push += jump * slack[1:]
            push[:, k - len(self.tight)] += slack[1:, 0]
        return conditions, push

    def _hamiltonian_scale(self) -> float:
        """A typical size of the Hamiltonian."""
        objective_scale = (
            self.local_scales.objective_scale[self.ends[0].element] * self.system.scales.rate
        )
        return float(objective_scale + sum(end.sizes[self.rows.hamiltonian] for end in self.ends))

    def _switch(self) -> Iterator[Array]:
        eq, (left, right) = self.eq, self.ends
        before, after = self.structure.phases[self.i : self.i + 2]
        contacts, push = self._contacts()
        yield from contacts
        gap = left.values - right.values
        gap[eq.LAMBDA] -= push[1:]
        yield gap[eq.Y] / self.sizes[eq.Y, None]
        yield (left.time - right.time) * self.system.scales.rate
        yield self._invariants()
        if before.piece != after.piece:
            yield (
                right.time - self._constant(self.system.edges[after.piece])
            ) * self.system.scales.rate
            return
        if (grazing := self._grazing()) is not None:
            yield grazing
            return
        hamiltonian = (
            left.quantities[self.rows.hamiltonian] - right.quantities[self.rows.hamiltonian]
        )
        yield (hamiltonian + push[0]) / self._hamiltonian_scale()
        # A control in which H is curved cannot jump; H alone would give a double root.
        # A linear control that changes its setting here could jolt the others.
        # So could a kink that the path leaps over.
        smooth = not any(
            eq.linear[k] if k < eq.own else {p.mode.settings[k] for p in (before, after)} == LEAP
            for k in before.mode.changed_controls(after.mode)
        )
        for k in np.flatnonzero(~eq.linear):
            if Setting.FREE in (before.mode.settings[k], after.mode.settings[k]) and smooth:
                yield gap[eq.U.start + k] / self.sizes[eq.U.start + k]

    def _grazing(self) -> Array | None:
        """Where a linear control passes between a bound and holding a constraint on the states.

        Either the costate is continuous, or the control is and the path grazes the constraint.
        H's continuity is the product of the two, and would not keep both from being negative.
        """
        eq, modes = self.eq, [p.mode for p in self.structure.phases[self.i : self.i + 2]]
        controls = modes[0].changed_controls(modes[1])
        constraints = np.flatnonzero(np.not_equal(modes[0].active, modes[1].active)).tolist()
        if len(controls) != 1 or len(constraints) != 1 or constraints != self.tight:
            return None
        k, j, on = controls[0], self.tight[0], int(modes[1].active[self.tight[0]])
        if not eq.linear[k] or eq.order[j] > 1 or modes[on].settings[k] != Setting.FREE:
            return None
        column, elements = eq.U.start + k, [end.element for end in self.ends]
        gap = self.ends[1 - on].values[column] - self.ends[on].values[column]
        room = outward(modes[1 - on].settings[k]) * gap / self.sizes[column]
        jump = self._constant(self.jumps[0]) + (np.arange(self.width) == self.width - 1)
        jump *= (
            self.local_scales.slack[elements, j].max()
            / self.local_scales.objective_scale[elements[0]]
        )
        # A warm start has no η yet, so a control that is nearly continuous on entry is taken to be.
        return np.asarray(room if room[0] < (jump[0] or 0.1 * on) else jump)

    def _end(self) -> Iterator[Array]:
        system, eq, end = self.system, self.eq, self.ends[0]
        contacts, push = self._contacts()
        yield from contacts
        place = np.vstack([end.time, end.values[eq.X]])
        piece = np.array(self.structure.phases[-1].piece)
        final = eq.terminal(system.points(end.time[0], end.values[:, 0], piece))
        gain = push + self._constant(final["gain"])
        gain[:, 1:] += final["slope"] @ place[:, 1:]
        for k, j in enumerate(np.array(self.tight, int) - eq.ng):
            if j >= 0:
                limit = system.limits[int(self.structure.conditions[j] == Setting.UPPER), j]
                gap = self._constant(final["conditions"][j] - limit)
                gap[1:] = final["normals"][j] @ place[:, 1:]
                yield gap / self.condition_sizes[j]
                slopes = final["normal_slopes"].reshape(-1, len(place), len(place))[j]
                gain[:, 1:] += self.jumps[k] * slopes @ place[:, 1:]
                gain[:, 0] += self.jumps[k] * final["normals"][j]
                gain[:, k - len(self.tight)] += final["normals"][j]
        yield from self._transversality(self.structure.terminal, system.terminal, gain)
        if self.structure.terminal[-1] == Setting.FREE:
            yield (end.quantities[self.rows.hamiltonian] + gain[0]) / self._hamiltonian_scale()
        else:
            time = (
                system.latest if self.structure.terminal[-1] == Setting.UPPER else system.earliest
            )
            yield (end.time - self._constant(time)) * system.scales.rate
