"""The options of the commands that read catch and effort."""

from typing import Annotated, Any

import typer


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Reading the table")


DataArguments = Annotated[
    list[str],
    typer.Argument(
        help="Tables of catch and effort or indices, or names from `ocp list`.", show_default=False
    ),
]
First = Annotated[str | None, _option("--from", "T", "The first period, as 1984 or 1983Q3.")]
Last = Annotated[str | None, _option("--to", "T", "The last period, which is included.")]
TimeColumn = Annotated[str | None, _option("--time", "COLUMN", "The column of times.")]
CatchColumn = Annotated[str | None, _option("--catch", "COLUMN", "The column of catches.")]
EffortColumn = Annotated[str | None, _option("--effort", "COLUMN", "The column of efforts.")]
IndexColumns = Annotated[
    list[str] | None, _option("--index", "COLUMN", "An abundance index. May be repeated.")
]
Decimal = Annotated[
    str | None, _option("--decimal", "MARK", "point or comma, where the file does not settle it.")
]
