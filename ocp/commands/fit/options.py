"""The options of `ocp fit`."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from ocp.commands.options import OnTables, named_once
from ocp.core.errors import Place


@dataclass(kw_only=True)
class Options(OnTables):
    """Estimate a model from catch, and effort or abundance indices."""

    growth: Annotated[str, Option(metavar="LAW", help="A named law, such as gompertz.")] = (
        "logistic"
    )
    method: Annotated[
        str, Option(metavar="NAME", help="observation, schnute, one-step or effort.")
    ] = "observation"
    discrete: Annotated[
        bool, Option("--discrete", help="Fit observation error in discrete time.")
    ] = False
    fix: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Hold a parameter, as in m=0.8 or initial=K."),
    ] = None
    weights: Annotated[
        str | None, Option(metavar="P1,P3", help="For schnute.", show_default="0.5,0.5")
    ] = None
    peels: Annotated[
        int, Option(metavar="N", help="Refit without the last 1 to N years, for Mohn's rho.")
    ] = 0

    def arguments(self) -> dict[str, Any]:
        from ocp.files.numbers import parse_values

        given = super().arguments() | {"fix": named_once(self.fix, "--fix", "m=0.8")}
        if self.weights is not None:
            given["weights"] = parse_values(self.weights, Place(key="--weights"))
        return given
