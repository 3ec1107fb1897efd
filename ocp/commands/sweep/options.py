"""The options of `ocp sweep`."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from ocp.commands.options import OnScenario, named_once


@dataclass(kw_only=True)
class Options(OnScenario):
    """Find the optimum at every point of a grid."""

    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=VALUES",
            help="As in price=800,900,1000, or a range as in discount=0:1:0.1. May be repeated.",
        ),
    ]
    steady: Annotated[bool, Option("--steady", help="Find steady states, not whole paths.")] = False
    jobs: Annotated[int, Option(metavar="N", help="Share the work among N local processes.")] = 1
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None
    resume: Annotated[
        bool, Option("--resume", help="Continue from the checkpoint in the output folder.")
    ] = False

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        given["checkpoint"] = self.folder(given["scenario"].stem) / "sweep.checkpoint"
        return given | {"vary": named_once(self.vary, "--vary", "price=800,900,1000")}
