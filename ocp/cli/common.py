"""What the commands share: options, and how a result or an error becomes an exit status."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ocp.core.errors import InputError, NoAnswer, Place
from ocp.core.interrupts import interruptible
from ocp.files import catalogue

if TYPE_CHECKING:
    from ocp.report.result import Result

ANSWERED, UNANSWERED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def complete_scenario(incomplete: str) -> list[str]:
    folder = Path(os.path.dirname(incomplete))
    names = [*catalogue.bundled("scenario"), *map(str, sorted(folder.glob("*.y*ml")))]
    return [name for name in names if name.startswith(incomplete)]


_SCENARIO: dict[str, Any] = {"autocompletion": complete_scenario, "show_default": False}
ScenarioArgument = Annotated[
    str, typer.Argument(help="A scenario file, or a name from `ocp list`.", **_SCENARIO)
]
ScenarioArguments = Annotated[
    list[str], typer.Argument(help="Scenario files, or names from `ocp list`.", **_SCENARIO)
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        help="Where results go.",
        show_default="results/NAME",
        file_okay=False,
        writable=True,
        readable=False,
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Write no figures, and no report.html.")]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a dotted key (effort.max) or a parameter (r). May be repeated.",
    ),
]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """`--set` as the changes that `ocp.load` takes. A bad one ends the command."""
    from ocp.files.yaml import parse_value

    changes = {}
    with handling_errors():
        for setting in settings or ():
            key, _, text = (part.strip() for part in setting.partition("="))
            if not key or not text:
                fix = "Write it as in --set price=900."
                raise InputError(f"'{setting}' is not KEY=VALUE.", fix, Place(key="--set"))
            changes[key] = parse_value(text, Place(key=f"--set {key}"))
    return changes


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


def run(compute: Callable[[], "Result"], out: Path | None, json: bool, no_plots: bool) -> None:
    """Compute, save and print one result, and exit with its status."""
    with handling_errors():
        status, summary = _deliver(
            compute, lambda stem: out or Path("results", stem), json, no_plots
        )
        if json:
            _print_json(summary)
    raise typer.Exit(status)


def run_each(
    compute: Callable[[str], "Result"],
    scenarios: Sequence[str],
    out: Path | None,
    json: bool,
    no_plots: bool,
) -> None:
    """`run` for each scenario, in a subfolder of its own, and exit with the worst status."""
    if len(scenarios) == 1:
        return run(partial(compute, scenarios[0]), out, json, no_plots)
    folder = partial(_unused_folder, out or Path("results"), set())
    outcomes = []
    with handling_errors():
        for scenario in scenarios:
            try:
                outcomes.append(_deliver(partial(compute, scenario), folder, json, no_plots))
            except InputError as error:
                _complain(error)
                outcomes.append(
                    (BAD_INPUT, {"format": 1, "status": "invalid", "reason": str(error)})
                )
        status, worst = max(outcomes, key=lambda outcome: outcome[0])
        if json:
            results = [summary for _, summary in outcomes]
            _print_json({"format": 1, "status": worst["status"], "results": results})
    raise typer.Exit(status)


def _deliver(
    compute: Callable[[], "Result"], folder_for: Callable[[str], Path], json: bool, no_plots: bool
) -> tuple[int, dict[str, Any]]:
    try:
        status, result = ANSWERED, compute()
    except NoAnswer as error:
        if error.result is None:
            _complain(error)
            return UNANSWERED, {"format": 1, "status": error.status, "reason": error.reason}
        status, result = UNANSWERED, error.result
    folder = folder_for(result.stem)
    result.save(folder, plots=not no_plots)
    if not json:
        from ocp.report.terminal import show

        with printing():
            show(result)
            print(f"Saved in {folder}{'' if no_plots else ' (open report.html)'}\n")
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
    """Users' text is quoted in messages, and its control characters must not reach a terminal."""
    text = "".join(c if c.isprintable() or c == "\n" else " " for c in str(error))
    print(f"Error: {text}", file=sys.stderr)
