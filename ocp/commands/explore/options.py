"""The options of `ocp explore`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ocp.commands.options import OnScenario, named_once

PORT = 5006


@dataclass(kw_only=True)
class Options(OnScenario):
    """Open a live page, with a slider for each number of the scenario."""

    ranges: Annotated[
        list[str] | None,
        Option(
            "--range",
            metavar="KEY=LOW:HIGH",
            help="The ends of a slider, as in price=500:3000. May be repeated.",
        ),
    ] = None
    port: Annotated[int, Option(metavar="N", help="The port to listen on. 0 takes any.")] = PORT
    browser: Annotated[bool, Option(help="Open the page in your browser.")] = True

    # Nothing is saved, so these are not options here.
    out: Path | None = field(default=None, init=False)
    json: bool = field(default=False, init=False)
    no_plots: bool = field(default=False, init=False)

    def arguments(self) -> dict[str, Any]:
        ranges = named_once(self.ranges, "--range", "price=500:3000")
        return super().arguments() | {"ranges": ranges}
