"""The live plots: a panel for each quantity, and the data that they share."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSHover, CustomJSTickFormatter, HoverTool
from bokeh.plotting import figure

from ocp.commands.explore.answers import Answer
from ocp.commands.explore.policies import Line
from ocp.commands.solve.figures import MOST_PANELS, SHADES
from ocp.core.scenario import Scenario
from ocp.core.words import printable
from ocp.fishery.paths import Columns
from ocp.report import style
from ocp.report.text import rate

HEIGHT = 225  # pixels
TICK = """const size = Math.max(...ticks.map(Math.abs))
const notation = size >= 2e6 ? "compact" : size && size < 1e-3 ? "scientific" : "standard"
return tick.toLocaleString("en-US", {notation, maximumSignificantDigits: 6})"""
VALUE = 'return value.toLocaleString("en-US", {maximumSignificantDigits: 6})'


def as_text(text: str) -> str:
    """Bokeh would typeset what stands between $$, \\( or \\[. An invisible joiner parts them."""
    return re.sub(r"([$\\])(?=[$()\[\]])", "\\1\u2060", printable(text))


def titles(scenario: Scenario) -> dict[str, str]:
    """Each panel's title, by its column of the path."""
    units = scenario.units
    if scenario.stock:
        per_biomass = f"per {units['biomass']}" if "biomass" in units else None
        return {
            "biomass": _titled("Biomass", units.get("biomass")),
            "effort": _titled("Effort", rate(units, "effort") or units.get("effort")),
            "catch": _titled("Catch", rate(units, "biomass")),
            "shadow_price": _titled("Shadow price", per_biomass),
        }
    states = [state.name for state in scenario.states]
    names = [*states, *(control.name for control in scenario.controls)]
    prices = {f"shadow_price_{name}": f"Shadow price of {name}" for name in states}
    has_room = len(names) + len(prices) <= MOST_PANELS
    return {name: _titled(name, units.get(name)) for name in names} | (prices if has_room else {})


def _titled(quantity: str, units: str | None) -> str:
    return as_text(f"{quantity} ({units})" if units else quantity)


class Plots:
    """Fields are numbered, since a user's name could be read as markup in a tooltip."""

    def __init__(self, scenario: Scenario) -> None:
        named = titles(scenario)
        self._fields = {"time": "time"} | {name: f"y{i}" for i, name in enumerate(named)}
        self._optimum, self._analytic, self._pinned = (
            ColumnDataSource(self._data({})) for _ in range(3)
        )
        self._policies = ColumnDataSource(self._lines([]))
        self._arcs = {
            c.name: ColumnDataSource(_bands(Answer("", []), "")) for c in scenario.controls
        }
        clock = _titled("Time", scenario.units.get("time"))
        self.panels = [self._panel(name, title, clock) for name, title in named.items()]

    def show(self, answer: Answer) -> None:
        _fill(self._optimum, self._data(answer.path))
        _fill(self._analytic, self._data(answer.analytic))
        for control, source in self._arcs.items():
            _fill(source, _bands(answer, control))

    def pin(self, path: Columns) -> None:
        _fill(self._pinned, self._data(path))

    def overlay(self, lines: Sequence[Line]) -> None:
        _fill(self._policies, self._lines([line for line in lines if line.path]))

    def _data(self, path: Columns) -> dict[str, Any]:
        blank = np.full(len(path.get("time", ())), np.nan)
        return {field: path.get(name, blank) for name, field in self._fields.items()}

    def _lines(self, lines: Sequence[Line]) -> dict[str, Any]:
        each = [self._data(line.path) for line in lines]
        data = {field: [one[field] for one in each] for field in self._fields.values()}
        words = ("name", "colour", "loss")
        return data | {word: [getattr(line, word) for line in lines] for word in words}

    def _panel(self, name: str, title: str, clock: str) -> figure:
        plot, field = _axes(title, clock), self._fields[name]
        # With several controls, each one's arcs shade only its own panel.
        for control, arcs in self._arcs.items():
            if control == name or len(self._arcs) == 1:
                plot.vstrip("start", "end", source=arcs, color="colour", line_color=None)
        plot.hspan(y=[0], color=style.GREY)  # with zero in view, rounding noise looks level
        rules = plot.multi_line(
            "time", field, source=self._policies, color="colour", line_width=1.5
        )
        pinned = plot.line("time", field, source=self._pinned, color=style.GREY, line_width=2)
        best = plot.line("time", field, source=self._optimum, color=style.BLUE, line_width=3.5)
        plot.line(
            "time", field, source=self._analytic, color="white", line_width=1.2, line_dash="dashed"
        )
        plot.add_tools(
            _hover(best, "optimum", mode="vline", attachment="above"),
            _hover(pinned, "pinned", mode="vline", attachment="below"),
            _hover(rules, "@name (loss @loss)"),
        )
        return plot


def _fill(source: ColumnDataSource, data: dict[str, Any]) -> None:
    """Each change is a message and a repaint, so what is empty and stays so is left alone."""
    if any(len(column) for column in (*source.data.values(), *data.values())):
        source.data = data


def _bands(answer: Answer, control: str) -> dict[str, Any]:
    numeric = answer.numeric
    arcs, last = (numeric.solution.arcs[control], numeric.end) if numeric else ((), 0.0)
    return {
        "start": [min(arc.start, last) for arc in arcs],
        "end": [min(arc.end, last) for arc in arcs],
        "colour": [SHADES[arc.kind] for arc in arcs],
    }


def _axes(title: str, clock: str) -> figure:
    look: dict[str, Any] = {"title": title, "x_axis_label": clock, "tools": [], "height": HEIGHT}
    plot = figure(sizing_mode="stretch_width", toolbar_location=None, min_border_left=62, **look)
    plot.update(outline_line_color=None, min_border_right=14)
    plot.x_range.update(range_padding=0)
    for part in (plot, plot.x_range, plot.y_range):
        part.syncable = False  # or the browser would report each new size and range
    plot.grid.visible = False
    plot.axis.minor_tick_line_color = None
    plot.xaxis.axis_label_text_font_style = "normal"
    plot.yaxis.formatter = CustomJSTickFormatter(code=TICK)
    return plot


def _hover(line: Any, name: str, **look: Any) -> HoverTool:
    return HoverTool(
        renderers=[line],
        tooltips=f"{name}: <b>$snap_y{{custom}}</b> at time $snap_x{{0.[000]}}",
        formatters={"$snap_y": CustomJSHover(code=VALUE)},
        line_policy="nearest",
        limit=1,
        **look,
    )
