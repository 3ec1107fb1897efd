"""The `ocp` command and the list of its subcommands."""

import io
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Annotated

import typer

import ocp
from ocp.cli import catalogue

COMMANDS = (
    "solve",
    "compare",
    "steady",
    "sweep",
    "sensitivity",
    "supply",
    "fit",
    "study",
    "hindsight",
    "reproduce",
)

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help, and usage errors that look like our own
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ocp {ocp.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Exact, checked optimal harvesting. To begin, try: ocp solve yellowfin-rebuild"""


def _add(name: str, command: Callable[..., None]) -> None:
    """Without a `short_help`, the list of commands would cut each description short."""
    app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)


for _name in COMMANDS:
    _module = "cli.reproduce" if _name == "reproduce" else f"commands.{_name}.options"
    _add(_name, getattr(import_module(f"ocp.{_module}"), _name))
_add("list", catalogue.list_bundled)
_add("new", catalogue.new)
_add("schema", catalogue.schema)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a terminal may lack δ, or a user's letters
    app(prog_name="ocp")
