"""A sweep's outputs: lines over one key, and contour maps over two."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ocp.core.scenario import Scenario
from ocp.core.words import number
from ocp.fishery.steady.table import OPTIMAL
from ocp.report import style
from ocp.report.panels import MOST_PANELS, grid_of_panels
from ocp.report.text import units

MOST_LINES = 6
DRAWN = ("end_time", "final_", "switch")  # after the outputs, the columns that begin so


@dataclass(frozen=True)
class Sheet:
    scenario: Scenario
    table: pd.DataFrame
    keys: Sequence[str]
    outputs: Sequence[str]

    def figures(self) -> dict[str, Callable[[], style.Figure]]:
        """The figures that suit this grid, by their files' stems."""
        if not (self.table["status"] == OPTIMAL).any():
            return {}
        if len(self._moving) < 2:
            return {"sweep": self.lines}
        few = min(self.table[key].nunique() for key in self._moving[:2]) <= MOST_LINES
        return {"sweep": self.maps, **({"sweep-lines": self.lines} if few else {})}

    def lines(self) -> style.Figure:
        """Over the key with more values, with a line for each value of a second key."""
        counts = {key: self.table[key].nunique() for key in self.keys}
        others = [key for key in counts if counts[key] > 1]
        shown = list(dict.fromkeys([*self._moving, *others]))[:2] or [self.keys[0]]
        along, *across = sorted(shown, key=lambda key: -counts[key])
        figure, panels, table = self._panels(shown)
        groups = list(table.groupby(across[0])) if across else [(0.0, table)]
        for name, axes in panels.items():
            for value, rows in groups[:MOST_LINES]:
                rows = rows[np.isfinite(rows[along])].sort_values(along)
                legend = style.safe(f"{across[0]} = {number(value, 4)}") if across else None
                axes.plot(rows[along], rows[name], marker="." * (len(rows) <= 30), label=legend)
            if _is_flat(table[name]) and (level := table[name].mean()):
                axes.set_ylim(sorted([0.999 * level, 1.001 * level]))
            axes.set(xlabel=style.safe(along), ylabel=self._label(name))
            axes.locator_params(axis="x", nbins=5)
        return style.legend(figure, axes) if across else figure

    def maps(self) -> style.Figure:
        """Points with no answer are marked with crosses."""
        x, y = shown = self._moving[:2]
        figure, panels, table = self._panels(shown)
        table = table[np.isfinite(table[shown]).all(axis=1)].drop_duplicates(shown)
        gaps = table[table["status"] != OPTIMAL]
        for name, axes in panels.items():
            _contours(figure, axes, table.pivot(index=y, columns=x, values=name))
            if 0 < len(gaps) <= 400:
                axes.plot(gaps[x], gaps[y], "x", color=style.RED, ms=4, clip_on=False)
            axes.set(title=self._label(name), xlabel=style.safe(x), ylabel=style.safe(y))
            axes.locator_params(nbins=4)
        if len(gaps):
            figure.supxlabel("Blank or crossed: no answer", fontsize="small")
        return figure

    @property
    def _moving(self) -> list[str]:
        """The keys that can make an axis."""
        return [key for key in self.keys if np.isfinite(self.table[key].unique()).sum() > 1]

    def _panels(self, shown: Sequence[str]) -> tuple[style.Figure, dict[str, Any], pd.DataFrame]:
        """A figure, a panel by column, and the rows at the first value of each other key."""
        held = self.table[[key for key in self.keys if key not in shown]].iloc[0]
        table = self.table[(self.table[held.index] == held).all(axis=1)]
        extra = [name for start in DRAWN for name in table if name.startswith(start)]
        names = [n for n in dict.fromkeys([*self.outputs, *extra]) if n not in self.keys]
        kind = "paths" if "objective" in self.outputs else "steady states"
        at = "".join(f", {key} = {number(value, 4)}" for key, value in held.items())
        title = f"{self.scenario.name}: optimal {kind}{at}"
        figure, panels = grid_of_panels(min(len(names), MOST_PANELS), title)
        return figure, dict(zip(names, panels, strict=False)), table

    def _label(self, column: str) -> str:
        is_time = column.startswith(("switch", "end_time"))
        unit = units(self.scenario, "time" if is_time else column.removeprefix("final_"))
        return style.label(column, unit)


def _contours(figure: style.Figure, axes: Any, surface: pd.DataFrame) -> None:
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
