"""The `ocp` command and the list of its subcommands."""

import io
import sys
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
    rich_markup_mode="markdown",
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


for _name in COMMANDS:
    app.command(_name)(getattr(import_module(f"ocp.cli.{_name}"), _name))
app.command("list")(catalogue.list_bundled)
app.command("new")(catalogue.new)
app.command("schema")(catalogue.schema)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a terminal may lack δ, or a user's letters
    app(prog_name="ocp")
