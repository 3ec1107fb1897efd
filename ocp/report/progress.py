"""A progress bar for long work, on standard error and only if that is a terminal."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ocp.core.interrupts import check_interrupt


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
