"""A sweep's outputs: lines over one key, and contour maps over two."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.fishery.steady.table import OPTIMAL
from ocp.report import style
from ocp.report.panels import MOST_PANELS, grid_of_panels
from ocp.report.text import units

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

MOST_LINES = 6
Draw = Callable[[Scenario, "DataFrame", Sequence[str], Sequence[str]], "Figure"]


def figures(table: "DataFrame", keys: Sequence[str]) -> dict[str, Draw]:
    """The figures that suit this grid, by their files' stems."""
    moving = _moving(table, keys)
    if not (table["status"] == OPTIMAL).any():
        return {}
    if len(moving) < 2:
        return {"sweep": lines}
    few = min(table[key].nunique() for key in moving[:2]) <= MOST_LINES
    return {"sweep": maps, **({"sweep-lines": lines} if few else {})}


def lines(
    scenario: Scenario, table: "DataFrame", keys: Sequence[str], outputs: Sequence[str]
) -> "Figure":
    """Over the key with more values, with a line for each value of a second key."""
    others = [key for key in keys if table[key].nunique() > 1]
    shown = list(dict.fromkeys([*_moving(table, keys), *others]))[:2] or [keys[0]]
    along, *across = sorted(shown, key=lambda key: -table[key].nunique())
    figure, panels, table = _sheet(scenario, table, keys, shown, outputs)
    groups = list(table.groupby(across[0])) if across else [(0.0, table)]
    for name, axes in panels.items():
        for value, rows in groups[:MOST_LINES]:
            rows = rows[np.isfinite(rows[along])].sort_values(along)
            legend = style.safe(f"{across[0]} = {number(value, 4)}") if across else None
            axes.plot(rows[along], rows[name], marker="." if len(rows) <= 30 else "", label=legend)
        if _is_flat(table[name]) and (level := table[name].mean()):
            axes.set_ylim(sorted([0.999 * level, 1.001 * level]))
        axes.set(xlabel=style.safe(along), ylabel=_label(scenario, name))
        axes.locator_params(axis="x", nbins=5)
    if across:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def maps(
    scenario: Scenario, table: "DataFrame", keys: Sequence[str], outputs: Sequence[str]
) -> "Figure":
    """Points with no answer are marked with crosses."""
    x, y = shown = _moving(table, keys)[:2]
    figure, panels, table = _sheet(scenario, table, keys, shown, outputs)
    table = table[np.isfinite(table[shown]).all(axis=1)].drop_duplicates(shown)
    gaps = table[table["status"] != OPTIMAL]
    for name, axes in panels.items():
        _contours(figure, axes, table.pivot(index=y, columns=x, values=name))
        if 0 < len(gaps) <= 400:
            axes.plot(gaps[x], gaps[y], "x", color=style.RED, ms=4, clip_on=False)
        axes.set(title=_label(scenario, name), xlabel=style.safe(x), ylabel=style.safe(y))
        axes.locator_params(nbins=4)
    if len(gaps):
        figure.supxlabel("Blank or crossed: no answer", fontsize="small")
    return figure


def _contours(figure: "Figure", axes: Any, surface: "DataFrame") -> None:
    values = np.ma.masked_invalid(surface.to_numpy(float))
    grid = surface.columns, surface.index, values
    if not values.count() or _is_flat(values.compressed()):
        note = f"{number(values.mean(), 4)} throughout" if values.count() else "No answer"
        axes.text(0.5, 0.5, note, ha="center", transform=axes.transAxes)
        axes.set(xlim=surface.columns[[0, -1]], ylim=surface.index[[0, -1]])
        return
    filled = axes.contourf(*grid, levels=10, cmap="viridis")
    axes.contour(*grid, levels=filled.levels, colors="white", linewidths=0.4, linestyles="solid")
    axes.grid(False)
    style.plain_ticks(figure.colorbar(filled, ax=axes).ax.yaxis)


def _is_flat(values: Any) -> bool:
    """Whether they differ by rounding alone, which an axis would magnify."""
    return bool(values.max() - values.min() <= 1e-9 * np.abs(values).max())


def _moving(table: "DataFrame", keys: Sequence[str]) -> list[str]:
    """The keys that can make an axis."""
    return [key for key in keys if np.isfinite(table[key].unique()).sum() > 1]


def _sheet(
    scenario: Scenario,
    table: "DataFrame",
    keys: Sequence[str],
    shown: Sequence[str],
    outputs: Sequence[str],
) -> tuple["Figure", dict[str, Any], "DataFrame"]:
    """A figure, a panel by column, and the rows at the first value of each other key."""
    held = {key: table[key].iloc[0] for key in keys if key not in shown}
    for key, value in held.items():
        table = table[table[key] == value]
    extra = [name for name in table if name.startswith(("final_", "end_time"))]
    extra += [name for name in table if name.startswith("switch")]
    names = [name for name in dict.fromkeys([*outputs, *extra]) if name not in keys][:MOST_PANELS]
    subject = f"{scenario.name}: optimal {'paths' if 'objective' in outputs else 'steady states'}"
    title = ", ".join([subject, *(f"{k} = {number(v, 4)}" for k, v in held.items())])
    figure, panels = grid_of_panels(len(names), title)
    return figure, dict(zip(names, panels, strict=True)), table


def _label(scenario: Scenario, column: str) -> str:
    is_time = column.startswith(("switch", "end_time"))
    unit = units(scenario, "time" if is_time else column.removeprefix("final_"))
    return style.label(column, unit)
