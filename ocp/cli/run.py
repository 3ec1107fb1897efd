"""Running a command: its log, its files and printout, and its exit status."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import TYPE_CHECKING, Any

import typer

from ocp.commands.options import Common
from ocp.core.errors import InputError, NoAnswer
from ocp.core.interrupts import interruptible
from ocp.core.words import printable

if TYPE_CHECKING:
    from ocp.report.result import Result

ANSWERED, UNANSWERED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
Outcome = tuple[int, dict[str, Any]]  # an exit status and a summary


@contextmanager
def handling_errors() -> Iterator[None]:
    """End the command with a short message on bad input or Ctrl-C."""
    try:
        with interruptible():
            yield
    except InputError as error:
        _say(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt as interrupt:
        print(f"Interrupted. {interrupt}".strip(), file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def printing() -> Iterator[None]:
    """A reader that stops early, as `head` does, changes neither the files nor the exit status."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _telling(verbose: bool) -> Iterator[None]:
    """Show the logger "ocp" on standard error."""
    logger, handler = logging.getLogger("ocp"), _Teller()
    level = logger.level
    if verbose:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Teller(logging.Handler):
    """Looks up standard error for each line, since a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            _say(f"{record.relativeCreated / 1000:6.2f} s  {record.getMessage()}")


def run(function: Callable[..., "Result"], options: Common) -> None:
    """Compute, save and print each result, and exit with the worst status."""
    runs, taken = options.runs(), set[str]()

    def deliver(each: Common) -> Outcome:
        try:
            return _deliver(function, each, taken if len(runs) > 1 else None)
        except InputError as error:
            if len(runs) == 1:
                raise
            _say(f"Error: {error}")
            return BAD_INPUT, {"format": 1, "status": "invalid", "reason": str(error)}

    with handling_errors(), _telling(options.verbose):
        outcomes = list(map(deliver, runs))
        status, summary = max(outcomes, key=lambda outcome: outcome[0])
        if len(runs) > 1:
            summary = {
                "format": 1,
                "status": summary["status"],
                "results": [s for _, s in outcomes],
            }
        if options.json:
            from ocp.files.output import json_bytes

            with printing():
                sys.stdout.write(json_bytes(summary).decode())
    raise typer.Exit(status)


def _deliver(function: Callable[..., "Result"], options: Common, taken: set[str] | None) -> Outcome:
    """One of several results gets a subfolder, whose name is not yet `taken`."""
    try:
        status, result = ANSWERED, function(**options.arguments())
    except NoAnswer as error:
        if error.result is None:
            _say(f"Error: {error}")
            return UNANSWERED, {"format": 1, "status": error.status, "reason": error.reason}
        status, result = UNANSWERED, error.result
    stem = result.stem
    folder = options.folder(stem) if taken is None else options.folder("") / _unused(stem, taken)
    result.save(folder, plots=not options.no_plots)
    if not options.json:
        from ocp.report.terminal import show

        with printing():
            show(result)
            print(f"Saved in {folder}{'' if options.no_plots else ' (open report.html)'}\n")
    return status, result.summary


def _unused(stem: str, taken: set[str]) -> str:
    """Names are compared without case, as some file systems do."""
    names = (f"{stem}-{copy}" if copy > 1 else stem for copy in count(1))
    name = next(name for name in names if name.casefold() not in taken)
    taken.add(name.casefold())
    return name


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)
