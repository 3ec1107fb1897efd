"""The Kobe plot: stock against fishing mortality, each as a multiple of its value at MSY."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The conventional colours, pale enough to draw over, by (overfished, overfishing).
QUADRANTS = {
    (True, True): "#f6d5d2",
    (True, False): "#fbf3cf",
    (False, True): "#fde5cc",
    (False, False): "#dcefd9",
}


def confidence_region(centre: ArrayLike, covariance: ArrayLike) -> NDArray[np.float64]:
    """The outline that holds 95% of a lognormal pair, whose logarithms have this covariance."""
    variances, axes = np.linalg.eigh(np.asarray(covariance, dtype=float))
    angles, radius = np.linspace(0, 2 * np.pi, 200), np.sqrt(-2 * np.log(0.05))
    offsets = axes * np.sqrt(np.maximum(variances, 0)) @ [np.cos(angles), np.sin(angles)]
    return np.asarray(np.reshape(centre, (2, 1)) * np.exp(np.minimum(radius * offsets, 10)))


def draw_kobe(
    axes: Any,
    tracks: Sequence[tuple[ArrayLike, ArrayLike, Mapping[str, Any]]],
    region: NDArray[np.float64] | None = None,
) -> None:
    """Draw each (B/Bmsy, F/Fmsy, line style) from an open circle to a filled one.

    The style goes to `Axes.plot` as it is, so a label must already be safe text. The caller adds
    the legend. A `region` is shaded, and cut off where it would dwarf the tracks.
    """
    for stock, mortality, style in tracks:
        (line,) = axes.plot(stock, mortality, **style)
        points = np.asarray(line.get_xydata())
        points = points[np.isfinite(points).all(axis=1)]
        colour = line.get_color()
        axes.plot(*points[:1].T, "o", color=colour, mfc="white", zorder=3, clip_on=False)
        axes.plot(*points[-1:].T, "o", color=colour, zorder=4, clip_on=False)
    right, top = max(2.0, 1.05 * axes.dataLim.x1), max(2.0, 1.05 * axes.dataLim.y1)
    if region is not None:
        axes.fill(*region, color="0.2", alpha=0.18, linewidth=0, zorder=2, label="95% region")
        right, top = np.clip(1.05 * region.max(axis=1), (right, top), (1.5 * right, 1.5 * top))
    _shade(axes, right, top)
    axes.set(xlabel="Stock, B / Bmsy", ylabel="Fishing mortality, F / Fmsy")


def _shade(axes: Any, right: float, top: float) -> None:
    bottom = -0.02 * top  # a closed fishery would otherwise hide behind the axis
    for (overfished, overfishing), colour in QUADRANTS.items():
        across = (0, 1) if overfished else (1, right)
        low, high = (1, top) if overfishing else (bottom, 1)
        axes.fill_between(across, low, high, color=colour, linewidth=0, zorder=0)
    axes.axhline(1, color="0.45", linewidth=0.8, zorder=1)
    axes.axvline(1, color="0.45", linewidth=0.8, zorder=1)
    axes.set(xlim=(0, right), ylim=(bottom, top))
    axes.grid(False)
