"""`ocp supply`."""

from typing import Annotated

import typer

import ocp
from ocp.cli.common import Json, NoPlots, Out, ScenarioArgument, Set, overrides, run

Prices = Annotated[
    str, typer.Option(metavar="VALUES", help="As in 800,900,1000, or a range as in 200:5000:50.")
]
Discounts = Annotated[
    str | None,
    typer.Option(
        metavar="VALUES",
        help="A curve for each rate: 0 is the sole owner, and inf is open access.",
        show_default="0, the scenario's, and inf",
    ),
]
Demand = Annotated[
    str | None,
    typer.Option(metavar="EXPR", help="Price as an expression in the catch h, to find equilibria."),
]


def supply(
    scenario: ScenarioArgument,
    prices: Prices,
    discounts: Discounts = None,
    demand: Demand = None,
    settings: Set = None,
    out: Out = None,
    json: Json = False,
    no_plots: NoPlots = False,
) -> None:
    """Trace long-run supply curves, and find where they meet demand."""
    changes = overrides(settings)
    run(
        lambda: ocp.supply(ocp.load(scenario, **changes), prices, discounts, demand=demand),
        out,
        json,
        no_plots,
    )
