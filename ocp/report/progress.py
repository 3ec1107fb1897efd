"""Signs of progress in long work, on standard error and only if that is a terminal."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ocp.core.interrupts import check_interrupt

PATIENCE = 2.0  # seconds, before work of unknown length is shown


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """A function that advances the bar. The bar is erased at the end."""
    logging.getLogger(__name__).info("%s: %d to do", description, total)
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda _: check_interrupt()
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda count: bar.advance(task, count)


class _Latest(logging.Handler):
    """Shows the latest step that the solver has logged."""

    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__(logging.INFO)
        self.show = show

    def emit(self, record: logging.LogRecord) -> None:
        self.show(record.getMessage())


@contextmanager
def activity(description: str) -> Iterator[None]:
    """A block that shows a spinner and its latest step, once it has outlasted `PATIENCE`."""
    log, is_main = logging.getLogger("ocp.solver"), threading.current_thread().name == "MainThread"
    if (
        sys.stderr is None
        or not sys.stderr.isatty()
        or log.isEnabledFor(logging.INFO)
        or not is_main
    ):
        yield
        return
    from rich.console import Console
    from rich.text import Text

    status = Console(stderr=True).status(description)
    handler = _Latest(lambda step: status.update(Text(f"{description}: {step}")))
    timer, level = threading.Timer(PATIENCE, status.start), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        status.stop()
        log.removeHandler(handler)
        log.setLevel(level)
