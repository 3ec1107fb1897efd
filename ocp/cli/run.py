"""Running a command: its log, its files and printout, and its exit status."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ocp.commands.options import Common
from ocp.core.errors import InputError, NoAnswer
from ocp.core.interrupts import interruptible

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
        _complain(error)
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
    runs = options.runs()
    with handling_errors(), _telling(options.verbose):
        if len(runs) == 1:
            status, summary = _deliver(function, runs[0], options.folder)
        else:
            folder = partial(_unused_folder, options.folder(""), set())
            outcomes = [_one_of_several(function, each, folder) for each in runs]
            status, worst = max(outcomes, key=lambda outcome: outcome[0])
            results = [summary for _, summary in outcomes]
            summary = {"format": 1, "status": worst["status"], "results": results}
        if options.json:
            _print_json(summary)
    raise typer.Exit(status)


def _one_of_several(
    function: Callable[..., "Result"], options: Common, folder_for: Callable[[str], Path]
) -> Outcome:
    try:
        return _deliver(function, options, folder_for)
    except InputError as error:
        _complain(error)
        return BAD_INPUT, {"format": 1, "status": "invalid", "reason": str(error)}


def _deliver(
    function: Callable[..., "Result"], options: Common, folder_for: Callable[[str], Path]
) -> Outcome:
    try:
        status, result = ANSWERED, function(**options.arguments())
    except NoAnswer as error:
        if error.result is None:
            _complain(error)
            return UNANSWERED, {"format": 1, "status": error.status, "reason": error.reason}
        status, result = UNANSWERED, error.result
    folder = folder_for(result.stem)
    result.save(folder, plots=not options.no_plots)
    if not options.json:
        from ocp.report.terminal import show

        with printing():
            show(result)
            print(f"Saved in {folder}{'' if options.no_plots else ' (open report.html)'}\n")
    return status, result.summary


def _unused_folder(parent: Path, taken: set[str], stem: str) -> Path:
    """Names are compared without case, as some file systems do."""
    name, copy = stem, 1
    while name.casefold() in taken:
        copy += 1
        name = f"{stem}-{copy}"
    taken.add(name.casefold())
    return parent / name


def _print_json(summary: dict[str, Any]) -> None:
    from ocp.files.output import json_bytes

    with printing():
        sys.stdout.write(json_bytes(summary).decode())


def _complain(error: Exception) -> None:
    _say(f"Error: {error}")


def _say(text: str) -> None:
    """Users' text is quoted in messages, and its control characters must not reach a terminal."""
    print("".join(c if c.isprintable() or c == "\n" else " " for c in text), file=sys.stderr)
