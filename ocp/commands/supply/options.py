"""The options of `ocp supply`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from ocp.commands.options import OnScenario


@dataclass(kw_only=True)
class Options(OnScenario):
    """Trace long-run supply curves, and find where they meet demand."""

    prices: Annotated[
        str, Option(metavar="VALUES", help="As in 800,900,1000, or a range as in 200:5000:50.")
    ]
    discounts: Annotated[
        str | None,
        Option(
            metavar="VALUES",
            help="A curve for each rate: 0 is the sole owner, and inf is open access.",
            show_default="0, the scenario's, and inf",
        ),
    ] = None
    demand: Annotated[
        str | None,
        Option(metavar="EXPR", help="Price as an expression in the catch h, to find equilibria."),
    ] = None
