"""The options of `ocp feedback`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from ocp.commands.options import OnScenario


@dataclass(kw_only=True)
class Options(OnScenario):
    """Find the rule that gives the greatest expected value under noise."""

    at: Annotated[
        str | None,
        Option(
            metavar="VALUES",
            help="The stocks at which to give the rule, as 100,200 or start:stop:step.",
            show_default="about 100, over the usual range",
        ),
    ] = None
