"""`ocp.explore`: serve the page, and solve for it until Ctrl-C.

The server has a thread of its own and the calling thread solves, so Ctrl-C stops a solve as it does
in any other command, and a notebook's event loop is left alone.
"""

import webbrowser
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from threading import Thread
from typing import NoReturn

from ocp.commands.explore.answers import first_answer
from ocp.commands.explore.dials import Ends, dials_of
from ocp.commands.explore.options import PORT
from ocp.core.errors import InputError
from ocp.core.interrupts import check_interrupt
from ocp.core.words import printable
from ocp.files.scenarios import Source, load

WAKE = 0.25  # seconds; on Windows, Ctrl-C does not end a wait


def explore(
    scenario: Source,
    *,
    ranges: Mapping[str, Ends] | None = None,
    port: int = PORT,
    browser: bool = True,
) -> NoReturn:
    """Serve a live page to this computer alone, with a slider for each number, until Ctrl-C.

    Args:
        scenario: A bundled name, a path, a dict, or what `ocp.load` returns.
        ranges: The ends of some sliders, by their labels: `{"price": (500, 3000)}`. By default a
            slider runs from zero to twice the scenario's value.
        port: The port to listen on. With 0, any free one.
        browser: Whether to open the page in the default browser.

    Raises `InputError` for bad input, a busy port or a missing Bokeh, and `KeyboardInterrupt` when
    it is stopped.
    """
    _require_bokeh()
    from ocp.commands.explore.server import listening, serving
    from ocp.commands.explore.session import Session

    loaded, jobs = load(scenario), SimpleQueue[Callable[[], None]]()
    dials = dials_of(loaded, ranges or {})
    with listening(port) as listener:
        session = partial(Session, loaded, dials, first_answer(loaded), jobs.put)
        with serving(listener, session) as address:
            print(printable(f"Exploring {loaded.name} at {address}\nCtrl-C stops it."), flush=True)
            if browser:  # some browsers return only when they are closed
                Thread(target=webbrowser.open, args=[address], daemon=True).start()
            _work(jobs)


def _require_bokeh() -> None:
    if find_spec("bokeh") is None:
        fix = (
            "Install the extra `explore`: run `make explore` or `pip install '.[explore]'` in the "
            "project's folder, or `pip install bokeh` anywhere."
        )
        raise InputError("The live page needs Bokeh, which is not installed.", fix)


def _work(jobs: SimpleQueue[Callable[[], None]]) -> NoReturn:
    while True:
        with suppress(Empty):
            jobs.get(timeout=WAKE)()
        check_interrupt()
