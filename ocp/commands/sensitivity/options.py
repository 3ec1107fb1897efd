"""`ocp sensitivity`."""

from typing import Annotated

import typer

import ocp
from ocp.cli.common import Json, NoPlots, Out, ScenarioArgument, Set, overrides, run

By = Annotated[float, typer.Option(help="The fraction by which each parameter moves, up and down.")]
Steady = Annotated[
    bool, typer.Option("--steady", help="Measure the optimal steady state, not the objective.")
]


def sensitivity(
    scenario: ScenarioArgument,
    by: By = 0.1,
    steady: Steady = False,
    settings: Set = None,
    out: Out = None,
    json: Json = False,
    no_plots: NoPlots = False,
) -> None:
    """Measure the response of the optimum to each parameter."""
    changes = overrides(settings)
    run(
        lambda: ocp.sensitivity(ocp.load(scenario, **changes), by=by, steady=steady),
        out,
        json,
        no_plots,
    )
