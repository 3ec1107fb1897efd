"""The figures of a fit that set it against its data and its priors."""

import math
from typing import Any

import numpy as np

from ocp.core.words import number
from ocp.fitting.findings import Estimate, Fitted
from ocp.fitting.priors import FIRST_STOCK, Prior, Z
from ocp.report.style import BLUE, GREY, INK, Figure, label, legend, new_figure, safe, year_axis

MOST_PANELS = 12
DOTS: dict[str, Any] = {"marker": "o", "markersize": 3.5, "linestyle": "none"}


def fit(found: Estimate) -> Figure:
    figure, panels = _by_series(found, "Observed and fitted")
    for axes, series in panels:
        index = series.index
        axes.plot(index.middle, index.values, color=INK, label="Observed", **DOTS)
        axes.plot(index.middle, series.predicted, color=BLUE, label="Fitted")
        axes.set_ylabel(label(series.quantity[0].upper() + series.quantity[1:]))
        if np.nanmin(index.values) >= 0:
            axes.set_ylim(bottom=0)
    return legend(figure, panels[0][0], 2)


def residuals(found: Estimate) -> Figure:
    title = f"Residuals: observed − fitted {found.problem.estimator.quantity}"
    if found.problem.estimator.stochastic:
        title = "One-step-ahead residuals: 95% should lie in the band"
    figure, panels = _by_series(found, title)
    for axes, series in panels:
        values = series.residuals if series.ahead is None else series.ahead
        if series.ahead is not None:
            axes.axhspan(-Z, Z, color=GREY, alpha=0.12, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.vlines(series.index.middle, 0, values, color=BLUE, linewidth=1)
        axes.plot(series.index.middle, values, color=BLUE, **DOTS)
        axes.set_ylabel("Residual")
    return figure


def shown_priors(found: Estimate) -> list[Prior]:
    """The user's own come first."""
    chosen = [p for p in found.problem.priors if p != FIRST_STOCK and found.joint.error(p.powers)]
    return sorted(chosen, key=lambda prior: prior.is_default)


def priors(found: Estimate) -> Figure:
    chosen = shown_priors(found)
    figure, panels = _panels(len(chosen), "Priors and estimates")
    for axes, prior in zip(panels, chosen, strict=False):
        estimate = found.joint.value(prior.powers), found.joint.error(prior.powers)
        x, density = _bell(prior.median, prior.sd)
        axes.fill_between(x, density, color=GREY, alpha=0.35, linewidth=0, label="Prior")
        axes.plot(*_bell(*estimate), color=BLUE, label="Estimate")
        axes.set(xscale="log", ylim=(0, None), yticks=[], ylabel="Density")
        axes.set_title(safe(prior.name[:40] + (" (default)" if prior.is_default else "")))
        _label_ratios(axes)
    return legend(figure, panels[0], 2)


def _bell(median: float, sd: float) -> tuple[Any, Any]:
    """The density of the logarithm."""
    z = np.linspace(-3.2, 3.2, 200)
    return median * np.exp(np.clip(sd * z, -30, 30)), np.exp(-(z**2) / 2) / sd


def _label_ratios(axes: Any) -> None:
    """Five round numbers or so along a logarithmic axis, however narrow."""
    low, high = axes.get_xlim()
    for digits in range(0, 6):
        ticks = {float(f"{x:.{digits}e}") for x in np.geomspace(low, high, 7)[1:-1]}
        if len(ticks) == 5:
            break
    axes.set_xticks(sorted(ticks), [number(x) if x >= 1e3 else f"{x:g}" for x in sorted(ticks)])
    axes.minorticks_off()


def _by_series(found: Estimate, title: str) -> tuple[Figure, list[tuple[Any, Fitted]]]:
    figure, panels = _panels(len(found.observed), title, sharex=True)
    for axes, series in zip(panels, found.observed, strict=False):
        axes.set_title(safe(series.name[:40]) if len(panels) > 1 else "")
    for axes in panels[-1 if len(panels) < 3 else -2 :]:
        year_axis(axes)
        axes.tick_params(labelbottom=True)
    return figure, list(zip(panels, found.observed, strict=False))


def _panels(count: int, title: str, sharex: bool = False) -> tuple[Figure, list[Any]]:
    if count > MOST_PANELS:
        count, title = MOST_PANELS, f"{title} (the first {MOST_PANELS})"
    columns = 1 if count < 3 else 2
    rows = math.ceil(count / columns)
    height = None if rows < 3 else 0.8 + 1.7 * rows
    figure, grid = new_figure(
        rows, columns, title=title, height=height, squeeze=False, sharex=sharex
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])
