"""The options that commands share.

A command's `Options` is a dataclass that inherits some of these. Its docstring is the command's
help, and each of its own fields is an option that goes to the function's argument of that name.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ocp.core.errors import InputError, Place
from ocp.files import catalogue


def complete_scenario(incomplete: str) -> list[str]:
    folder = Path(os.path.dirname(incomplete))
    names = [*catalogue.bundled("scenario"), *map(str, sorted(folder.glob("*.y*ml")))]
    return [name for name in names if name.startswith(incomplete)]


SCENARIO: dict[str, Any] = {"autocompletion": complete_scenario, "show_default": False}
_FOLDER: dict[str, Any] = {"file_okay": False, "writable": True, "readable": False}


@dataclass(kw_only=True)
class Common:
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where results go.", show_default="results/NAME", **_FOLDER),
    ] = None
    json: Annotated[bool, Option("--json", help="Print the summary as JSON, and nothing else.")] = (
        False
    )
    no_plots: Annotated[
        bool, Option("--no-plots", help="Write no figures, and no report.html.")
    ] = False
    verbose: Annotated[bool, Option("--verbose", help="Tell each step, on standard error.")] = False

    def runs(self) -> Sequence["Common"]:
        """The options of each result that is asked for."""
        return [self]

    def arguments(self) -> dict[str, Any]:
        """Those of the command's function. Extend this where an option's text must be parsed."""
        return {name: value for name, value in vars(self).items() if name not in vars(Common())}

    def folder(self, stem: str) -> Path:
        return self.out or Path("results", stem)


@dataclass(kw_only=True)
class OnScenario(Common):
    scenario: Annotated[
        str, Argument(help="A scenario file, or a name from `ocp list`.", **SCENARIO)
    ]
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Override a dotted key (effort.max) or a parameter (r). May be repeated.",
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        from ocp.files.scenarios import load

        given = super().arguments()
        return given | {"scenario": load(self.scenario, overrides(given.pop("settings")))}


def _column(text: str) -> Any:
    return Option(metavar="COLUMN", help=text)


@dataclass(kw_only=True)
class OnTables(Common):
    data: Annotated[
        list[str],
        Argument(
            help="Tables of catch and effort or indices, or names from `ocp list`.",
            show_default=False,
        ),
    ]
    first: Annotated[
        str | None, Option("--from", metavar="T", help="The first period, as 1984 or 1983Q3.")
    ] = None
    last: Annotated[
        str | None, Option("--to", metavar="T", help="The last period, which is included.")
    ] = None
    time: Annotated[str | None, _column("The column of times.")] = None
    catch: Annotated[str | None, _column("The column of catches.")] = None
    effort: Annotated[str | None, _column("The column of efforts.")] = None
    index: Annotated[list[str] | None, _column("An abundance index. May be repeated.")] = None
    decimal: Annotated[
        str | None,
        Option(metavar="MARK", help="point or comma, where the file does not settle it."),
    ] = None


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """`--set` as the changes that `ocp.load` takes. The last value of a key wins."""
    from ocp.files.yaml import parse_value

    pairs = (_pair(setting, "--set", "price=900") for setting in settings or ())
    return {key: parse_value(text, Place(key=f"--set {key}")) for key, text in pairs}


def named_once(texts: list[str] | None, flag: str, example: str) -> dict[str, str]:
    """The values of a repeated KEY=VALUE option, by key."""
    values: dict[str, str] = {}
    for key, value in (_pair(text, flag, example) for text in texts or ()):
        if key in values:
            fix = f"Write it once, as in {flag} {example}."
            raise InputError(f"'{key}' is given twice.", fix, Place(key=flag))
        values[key] = value
    return values


def _pair(text: str, flag: str, example: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        fix = f"Write it as in {flag} {example}."
        raise InputError(f"'{text}' is not KEY=VALUE.", fix, Place(key=flag))
    return key, value
