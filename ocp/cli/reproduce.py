"""The arguments of `ocp reproduce`."""

from typing import Annotated

import typer

import ocp
from ocp.cli.common import Json, NoPlots, Out, run

PAPERS = ("dreyfus", "borbon", "supply", "tomlinson")  # repeated here so that --help stays quick

Paper = Annotated[
    str | None,
    typer.Argument(
        help=f"One of {', '.join(PAPERS)}.", show_default="all four", autocompletion=lambda: PAPERS
    ),
]


def reproduce(
    paper: Paper = None, out: Out = None, json: Json = False, no_plots: NoPlots = False
) -> None:
    """Recompute published tables and figures, and set each printed number beside ours."""
    run(lambda: ocp.reproduce(paper), out, json, no_plots)
