"""The options of `ocp sensitivity`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from ocp.commands.options import OnScenario


@dataclass(kw_only=True)
class Options(OnScenario):
    """Measure the response of the optimum to each parameter."""

    by: Annotated[
        float, Option(metavar="FRACTION", help="How far each parameter moves, up and down.")
    ] = 0.1
    steady: Annotated[
        bool, Option("--steady", help="Measure the optimal steady state, not the objective.")
    ] = False
