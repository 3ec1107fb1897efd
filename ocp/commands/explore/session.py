"""One open page: what its sliders ask for, and what it is shown.

Bokeh calls a session on the server's thread, which never computes. Work goes to `submit`, which
runs it in order on another thread, and results come back through the document's next tick.
"""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial

from bokeh.document import Document

from ocp.commands.explore.answers import Answer, answer_to
from ocp.commands.explore.dials import Dial, Setting, written_at
from ocp.commands.explore.policies import Overlay, overlay_on
from ocp.commands.explore.sentences import Pin, fragments, of_pin
from ocp.commands.explore.view import View
from ocp.core.scenario import Scenario
from ocp.files.output import csv_bytes, yaml_bytes
from ocp.fishery.paths import tabulate

Job = Callable[[], None]
RUNNING = Overlay(notes=["Running the policies…"])


class Session:
    def __init__(
        self,
        scenario: Scenario,
        dials: Sequence[Dial],
        first: Answer,
        submit: Callable[[Job], None],
        document: Document,
    ) -> None:
        self._scenario, self._dials, self._submit = scenario, dials, submit
        self._loop = asyncio.get_running_loop()
        self._document, self.view = document, View(scenario, dials)
        self._home = self._setting = tuple(dial.home for dial in dials)
        self._is_open, self._wants_policies = True, False
        # What the page shows, which only the server's thread touches.
        self._shown: tuple[Setting, Answer] | None = None
        self._overlay: Overlay | None = None
        self._pin: Pin | None = None
        # The latest work, which only the solving thread touches.
        self._first, self._start, self._solved = first, first.solution, (self._home, first)
        self._listen()
        self.view.attach(document)

    def _listen(self) -> None:
        for index, slider in enumerate(self.view.sliders):
            slider.on_change("value", partial(self._moved, index))
        self.view.policies.on_change("active", self._toggled)
        jobs = {"pin": self._find_pin, "scenario": self._write_scenario, "path": self._write_path}
        for name, job in jobs.items():
            self.view.buttons[name].on_click(partial(self._ask, job))
        self.view.buttons["unpin"].on_click(lambda: self._show_pin(None))
        self.view.buttons["reset"].on_click(self._reset)
        self._document.on_session_destroyed(self._close)
        self._document.add_next_tick_callback(partial(self._ask, self._solve))

    # On the server's thread.

    def _moved(self, index: int, attr: str, old: float, new: float) -> None:
        if not self._dials[index].admits(new):
            self.view.sliders[index].value = self._setting[index]
        elif new != self._setting[index]:
            self._setting = (*self._setting[:index], new, *self._setting[index + 1 :])
            self._ask(self._solve)

    def _toggled(self, attr: str, old: bool, new: bool) -> None:
        self._wants_policies = new
        self._ask(self._solve)

    def _reset(self) -> None:
        self._setting = self._home
        for slider, position in zip(self.view.sliders, self._setting, strict=True):
            slider.value = position
        self._ask(self._solve)

    def _close(self, context: object) -> None:
        self._is_open = False

    def _ask(self, job: Callable[[Setting], None]) -> None:
        self._submit(partial(job, self._setting))

    def _show(self, setting: Setting, answer: Answer) -> None:
        if setting != self._setting:
            return
        self._shown = setting, answer
        self.view.plots.show(answer)
        for name in ("pin", "path"):
            self.view.buttons[name].disabled = answer.numeric is None
        self._show_overlay(setting, RUNNING if self._wants_policies and answer.numeric else None)

    def _show_overlay(self, setting: Setting, overlay: Overlay | None) -> None:
        if setting == self._setting:
            self._overlay = overlay if self._wants_policies else None
            self.view.plots.overlay(self._overlay.lines if self._overlay else ())
            self._say()

    def _show_pin(self, pin: Pin | None) -> None:
        self._pin = pin
        self.view.plots.pin(pin.answer.path if pin else {})
        self.view.buttons["unpin"].disabled = pin is None
        self._say()

    def _say(self) -> None:
        if self._shown:
            setting, answer = self._shown
            pinned = of_pin(self._pin, self._dials, setting, answer) if self._pin else None
            self.view.say(setting, fragments(answer, pinned, self._overlay))

    # On the solving thread.

    def _solve(self, setting: Setting) -> None:
        def is_current() -> bool:
            return self._is_open and setting is self._setting

        if not is_current():
            return
        answer = self._answer(setting)
        self._deliver(partial(self._show, setting, answer))
        if answer.numeric and self._wants_policies and is_current():
            overlay = overlay_on(answer.numeric, lambda: self._wants_policies and is_current())
            if overlay:
                self._deliver(partial(self._show_overlay, setting, overlay))

    def _answer(self, setting: Setting) -> Answer:
        if setting == self._home:
            return self._first
        if setting != self._solved[0]:
            answer = answer_to(written_at(self._scenario, self._dials, setting), self._start)
            self._start = answer.solution or self._start
            self._solved = setting, answer
        return self._solved[1]

    def _find_pin(self, setting: Setting) -> None:
        if (answer := self._answer(setting)).numeric:
            self._deliver(partial(self._show_pin, Pin(setting, answer)))

    def _write_scenario(self, setting: Setting) -> None:
        content = yaml_bytes(written_at(self._scenario, self._dials, setting))
        self._deliver(partial(self.view.send, f"{self._scenario.stem}.yaml", content))

    def _write_path(self, setting: Setting) -> None:
        if numeric := self._answer(setting).numeric:
            content = csv_bytes(tabulate(numeric.columns, numeric.grid()))
            self._deliver(partial(self.view.send, f"{self._scenario.stem}-path.csv", content))

    def _deliver(self, change: Job) -> None:
        """Bokeh takes a closed page's document apart, so that is ruled out on its own thread."""
        self._loop.call_soon_threadsafe(
            lambda: self._is_open and self._document.add_next_tick_callback(change)
        )
