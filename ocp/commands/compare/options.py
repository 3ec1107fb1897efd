"""The options of `ocp compare`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from ocp.commands.compare import MESHES
from ocp.commands.options import OnScenario
from ocp.commands.solve.options import Step


@dataclass(kw_only=True)
class Options(OnScenario):
    """Measure the numeric path against the analytic one, and the error against the mesh."""

    meshes: Annotated[
        str | None,
        Option(
            metavar="VALUES",
            help="Numbers of intervals of the uniform meshes.",
            show_default=",".join(map(str, MESHES)),
        ),
    ] = None
    step: Step = None
