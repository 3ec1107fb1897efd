"""The arguments of `ocp solve`."""

from typing import Annotated

import typer

import ocp
from ocp.cli.common import Json, NoPlots, Out, ScenarioArguments, Set, overrides, run_each

Step = Annotated[
    float | None,
    typer.Option(
        metavar="TIME", help="Time between the path's rows.", show_default="about 100 rows"
    ),
]


def solve(
    scenarios: ScenarioArguments,
    step: Step = None,
    settings: Set = None,
    out: Out = None,
    json: Json = False,
    no_plots: NoPlots = False,
) -> None:
    """Find the optimal path, and set it beside the analytic one where that exists."""
    changes = overrides(settings)
    run_each(
        lambda scenario: ocp.solve(ocp.load(scenario, **changes), step=step),
        scenarios,
        out,
        json,
        no_plots,
    )
