"""Meshes for direct collocation, and first guesses on them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ocp.core.expression import Array
from ocp.core.integration import integrate
from ocp.solver.path import Indices, Path, subdivide
from ocp.solver.scaling import bounds_over_time, nearest_terminal
from ocp.solver.system import System

GROWTH = 0.35  # how much wider each cell is than the one nearer to a piece's edge


def first_edges(system: System) -> Array:
    """Cells that follow the data, and are finest where pieces meet, since arcs gather there."""
    widest = system.latest / 12
    steepest = np.abs(_discount_rates(system)).max()
    widest = max(min(widest, 1.5 / steepest) if steepest else widest, system.latest / 2000)
    finest = min(0.3 / system.scales.rate, widest / 2)
    cuts = system.variation.cuts(1)
    pieces = zip(system.edges[:-1], system.edges[1:], strict=True)
    cells = [
        _graded(a, b, finest, widest, cuts[slice(*np.searchsorted(cuts, [a, b]))])
        for a, b in pieces
    ]
    return np.concatenate([*cells, [system.latest]])


def _discount_rates(system: System) -> Array:
    times = np.linspace(0, system.latest, 9)
    points = system.points(times, np.zeros(system.equations.width), system.piece_at(times))
    return system.equations.plain.flat(points)[:, -1]


def _graded(start: float, end: float, finest: float, widest: float, cuts: Array) -> Array:
    """Cell starts that spread the wanted density of cells evenly over one piece."""
    half = (end - start) / 2
    near = np.append(0, np.geomspace(min(finest, half) / 2, half, 40))
    times = np.unique(np.concatenate([start + near, end - near[:-1], cuts]))
    middles, gaps = (times[1:] + times[:-1]) / 2, np.diff(times)
    width = np.minimum(finest + GROWTH * (half - np.abs(middles - start - half)), widest)
    panels = np.diff(np.interp(times, cuts, np.arange(len(cuts)))) if len(cuts) else 0
    counts = np.append(0, np.cumsum(np.maximum(gaps / width, panels)))
    marks = np.linspace(0, counts[-1], max(int(np.ceil(counts[-1])), 2), endpoint=False)
    return np.asarray(np.interp(marks, counts, times))


def blank(system: System, edges: Array, degree: int) -> Path:
    eq, widths = system.equations, np.diff(edges)
    values = np.zeros((len(widths), degree + 1, eq.width))
    modes = np.zeros((len(widths), eq.nu + eq.ng), int)
    return Path(edges[:-1], widths, system.piece_at(edges[:-1] + widths / 2), values, modes)


def split(path: Path, parts: Indices) -> Path:
    """The same path, with each element cut into its number of equal parts."""
    parent, before = subdivide(parts)
    shares = before[:, None] + path.basis.nodes / parts[parent, None]
    return Path(
        path.starts[parent] + before * path.widths[parent],
        path.widths[parent] / parts[parent],
        path.pieces[parent],
        path.basis.at(shares) @ path.values[parent],
        path.modes[parent],
    )


def guesses(system: System, edges: Array, degree: int) -> Iterator[Path]:
    """Distinct starts: a straight line, then what low and high controls lead to, then early ends."""
    lower, upper = (bound.mean(axis=0) for bound in bounds_over_time(system))
    reach = np.minimum((upper - lower) / 2, system.scales.controls / 2)
    middle = np.clip(0, lower + reach, upper - reach)
    path = blank(system, edges, degree)
    yield _straight(system, path, middle)
    for direction in (-1, 1):
        yield simulated(system, path, np.clip(middle + 6 * direction * reach, lower, upper))
    if system.free_end:
        anchor = system.edges[-2]
        for share in (0.05, 0.3):
            end = system.earliest + share * (system.latest - system.earliest)
            shorter = np.interp(edges, [0, anchor, system.latest], [0, anchor, end])
            yield _straight(system, blank(system, shorter, degree), middle)


def _straight(system: System, path: Path, controls: Array) -> Path:
    eq, values = system.equations, path.values.copy()
    change = nearest_terminal(system) - system.initial
    values[..., eq.X] = system.initial + path.times[..., None] / path.end * change
    values[..., eq.U] = controls
    return replace(path, values=values)


def simulated(system: System, path: Path, controls: Array, depth: float = 8) -> Path:
    """A rough integration, held within sane sizes so that a runaway is still a usable guess."""
    eq, sizes = system.equations, system.scales.states
    low, high = system.initial - depth * sizes, system.initial + 30 * sizes
    point = np.zeros(eq.width)
    point[eq.U] = controls

    def rates(x: Array, t: float) -> Array:
        point[eq.X], time = np.clip(x, low, high), np.array(t)
        rate = eq.plain.flat(system.points(time, point, system.piece_at(time)))[: eq.n]
        return np.nan_to_num(rate, posinf=0, neginf=0)

    states = integrate(rates, system.initial, path.edges, 1e-2 / depth, sizes)
    if states is None:
        return _straight(system, path, controls)
    states, values = np.clip(states, low, high), path.values.copy()
    values[..., eq.X] = (
        states[:-1, None] + path.basis.nodes[:, None] * np.diff(states, axis=0)[:, None]
    )
    values[..., eq.U] = controls
    return replace(path, values=values)
