"""The options of `ocp advise`."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from ocp.commands.options import SCENARIO, Common, OnScenario, overrides


@dataclass(kw_only=True)
class Options(OnScenario):
    """Give next year's catch options, and the risks of each constant catch."""

    scenario: Annotated[
        str, Argument(help="A scenario, a name from `ocp list`, or a fit's model.yaml.", **SCENARIO)
    ]
    catches: Annotated[
        str | None,
        Option(
            metavar="VALUES",
            help="Yearly catches to try, as 100,200 or start:stop:step.",
            show_default="round numbers up to a little over MSY",
        ),
    ] = None
    years: Annotated[int, Option(metavar="N", help="How many years ahead to look.")] = 10

    def arguments(self) -> dict[str, Any]:
        from ocp.files.scenarios import load_for_advice

        given = Common.arguments(self)
        return given | {
            "scenario": load_for_advice(self.scenario, overrides(given.pop("settings")))
        }
