"""The arguments of `ocp compare`."""

from typing import Annotated

import typer

import ocp
from ocp.cli.common import Json, NoPlots, Out, ScenarioArgument, Set, overrides, run
from ocp.commands.solve.options import Step

Meshes = Annotated[
    str | None,
    typer.Option(
        metavar="VALUES",
        help="Numbers of intervals of the uniform meshes.",
        show_default="10,20,40,80,160,320",
    ),
]


def compare(
    scenario: ScenarioArgument,
    meshes: Meshes = None,
    step: Step = None,
    settings: Set = None,
    out: Out = None,
    json: Json = False,
    no_plots: NoPlots = False,
) -> None:
    """Measure the numeric path against the analytic one, and the error against the mesh."""
    changes = overrides(settings)
    run(
        lambda: ocp.compare(ocp.load(scenario, **changes), meshes=meshes, step=step),
        out,
        json,
        no_plots,
    )
