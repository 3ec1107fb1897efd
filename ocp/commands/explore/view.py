"""The page's widgets and plots, and their places in its template."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from itertools import count
from typing import Any

from bokeh.core.templates import get_env
from bokeh.document import Document
from bokeh.models import Column, CustomJS, CustomJSTickFormatter
from bokeh.models.widgets import Button, Div, Slider, Toggle

from ocp.commands.explore.dials import Dial, Setting
from ocp.commands.explore.figures import Plots, as_text
from ocp.core.scenario import Scenario
from ocp.core.words import printable
from ocp.report import style

BUTTONS = {
    "pin": "Pin this path",
    "unpin": "Unpin",
    "reset": "Reset sliders",
    "scenario": "Download scenario",
    "path": "Download path",
}
WRAPPING = ".bk-slider-title { white-space: normal; overflow-wrap: anywhere; }"
READING = """const value = tick == home ? written : Math.min(low + tick * step, high)
if (Math.abs(value) < 1e-6 * step) return "0"
if (Math.abs(value) < 1e-3) return Number(value.toPrecision(7)).toExponential()
return value.toLocaleString("en-US", {maximumSignificantDigits: 7, useGrouping: grouped})"""


class View:
    """Each part is a root of its own, so that CSS lays them out and a change moves no other."""

    def __init__(self, scenario: Scenario, dials: Sequence[Dial]) -> None:
        self._scenario, self._dials = scenario, dials
        self.plots, self.sliders = Plots(scenario), [_slider(dial) for dial in dials]
        self.buttons = {name: Button(label=text, name=name) for name, text in BUTTONS.items()}
        self.policies = Toggle(label="Show policies", name="overlay")
        self.buttons["unpin"].disabled = True
        # These two are never seen. They carry words and files to the page's script.
        self._words, self._file, self._files = Div(visible=False), Div(visible=False), count()

    def attach(self, document: Document) -> None:
        """Call this last: Bokeh delivers no click to a handler that is added afterwards."""
        self._script(document)
        self._lay_out(document, self._scenario, self._dials)

    def say(self, setting: Setting, fragments: Mapping[str, str]) -> None:
        """Call this after the plots are changed: it tells the page that they are current."""
        self._words.tags = [json.dumps({"setting": setting, "fragments": fragments})]

    def send(self, name: str, content: bytes) -> None:
        """The count makes a second download of the same file a change too."""
        self._file.tags = [name, content.decode(), next(self._files)]

    def _script(self, document: Document) -> None:
        models = {"words": self._words, "sliders": self.sliders}
        refresh = CustomJS(args=models, code="ocp.refresh(words.tags[0], sliders)")
        for slider in self.sliders:
            slider.js_on_change("value", refresh)
        self._words.js_on_change("tags", refresh)
        self._file.js_on_change("tags", CustomJS(code="ocp.save(...cb_obj.tags)"))
        document.js_on_event("document_ready", refresh)
        document.js_on_event("connection_lost", CustomJS(code="ocp.disconnect()"))
        document.config.update(reconnect_session=False, notify_connection_status=False)

    def _lay_out(self, document: Document, scenario: Scenario, dials: Sequence[Dial]) -> None:
        groups: dict[str, list[Any]] = {"Scenario": [], "Model": [], "Policies": []}
        for dial, slider in zip(dials, self.sliders, strict=True):
            groups[dial.group].append(slider)
        columns = {
            name: Column(children=sliders, sizing_mode="stretch_width")
            for name, sliders in groups.items()
            if sliders
        }
        buttons = [*[self.policies] * bool(scenario.study.policies), *self.buttons.values()]
        hidden = [self._words, self._file]
        for root in (*columns.values(), *buttons, *self.plots.panels, *hidden):
            document.add_root(root)
        document.title = printable(scenario.name)
        document.template = get_env().from_string(_source("page.html"))
        document.template_variables.update(
            sheet=_source("page.css"),
            script=_source("page.js"),
            groups={name: column.id for name, column in columns.items()},
            buttons=[button.id for button in buttons],
            panels=[panel.id for panel in self.plots.panels],
            hidden=[carrier.id for carrier in hidden],
        )


@cache
def _source(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


def _slider(dial: Dial) -> Slider:
    scale = {key: getattr(dial, key) for key in ("home", "written", "low", "high", "step")}
    scale["grouped"] = dial.path[0] != "horizon"
    return Slider(
        title=as_text(dial.label),
        name=f"slider {dial.label}",
        start=0,
        end=dial.steps,
        value=dial.home,
        format=CustomJSTickFormatter(args=scale, code=READING),
        tooltips=False,
        stylesheets=[WRAPPING],
        bar_color=style.SKY,
        sizing_mode="stretch_width",
    )
