"""The options of `ocp reproduce`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Argument

from ocp.commands.options import Common
from ocp.commands.reproduce import PAPERS


@dataclass(kw_only=True)
class Options(Common):
    """Recompute published tables and figures, and set each printed number beside ours."""

    paper: Annotated[
        str | None,
        Argument(
            help=f"One of {', '.join(PAPERS)}.",
            show_default="all four",
            autocompletion=lambda: PAPERS,
        ),
    ] = None
