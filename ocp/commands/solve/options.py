"""The options of `ocp solve`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from typer import Argument, Option

from ocp.commands.options import SCENARIO, Common, OnScenario, overrides

Step = Annotated[
    float | None,
    Option(metavar="TIME", help="Time between the path's rows.", show_default="about 100 rows"),
]


@dataclass(kw_only=True)
class Options(OnScenario):
    """Find the optimal path, and set it beside the analytic one where that exists."""

    scenario: Annotated[  # type: ignore[assignment]  # `runs` takes them one at a time
        list[str], Argument(help="Scenario files, or names from `ocp list`.", **SCENARIO)
    ]
    step: Step = None

    def runs(self) -> Sequence[Common]:
        overrides(self.settings)  # a bad one is reported once, and not for each scenario
        return [replace(self, scenario=each) for each in self.scenario]  # type: ignore[arg-type]
