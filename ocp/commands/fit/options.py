"""The options of `ocp fit`."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from ocp.commands.options import OnTables, named_once
from ocp.core.errors import InputError, Place


@dataclass(kw_only=True)
class Options(OnTables):
    """Estimate a model from catch, and effort or abundance indices."""

    growth: Annotated[str, Option(metavar="LAW", help="A named law, such as gompertz.")] = (
        "logistic"
    )
    method: Annotated[
        str, Option(metavar="NAME", help="observation, state-space, schnute, one-step or effort.")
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
    prior: Annotated[
        list[str] | None,
        Option(metavar="NAME=MEDIAN,SD", help="A lognormal prior, as in r=0.4,0.5, or NAME=none."),
    ] = None
    resilience: Annotated[
        str | None, Option(metavar="CLASS", help="A prior on r: high, medium, low or very-low.")
    ] = None
    timing: Annotated[
        list[str] | None,
        Option(metavar="[INDEX=]FRACTION", help="When in its period an index is taken, 0 to 1."),
    ] = None
    se: Annotated[
        str | None, Option(metavar="FILE", help="A table of the indices' CVs, or none to use none.")
    ] = None
    stock: Annotated[
        str | None, Option(metavar="NAME", help="One stock of a long table, or all for each.")
    ] = None
    jobs: Annotated[int, Option(metavar="N", help="Share the stocks among N local processes.")] = 1

    def arguments(self) -> dict[str, Any]:
        from ocp.files.numbers import parse_values

        given = super().arguments() | {"fix": named_once(self.fix, "--fix", "m=0.8")}
        if self.weights is not None:
            given["weights"] = parse_values(self.weights, Place(key="--weights"))
        given["prior"] = named_once(self.prior, "--prior", "r=0.4,0.5")
        return given | {"timing": _timing(self.timing or [])}


def _timing(texts: list[str]) -> Any:
    """One fraction for all indices, or a mapping in which None stands for those not named."""
    bare = [text for text in texts if "=" not in text]
    if len(bare) > 1:
        fix = "Give one fraction, or name each index, as in --timing survey=0.25."
        raise InputError("There are two timings for all indices.", fix, Place(key="--timing"))
    named = named_once([text for text in texts if "=" in text], "--timing", "survey=0.25")
    return (
        {**dict.fromkeys([None] * len(bare), *bare), **named} if named else next(iter(bare), None)
    )
