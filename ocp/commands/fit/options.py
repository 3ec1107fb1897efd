"""`ocp fit`."""

from typing import Annotated

import typer

import ocp
from ocp.cli import tables
from ocp.cli.common import Json, NoPlots, Out, run
from ocp.core.errors import InputError, Place


def fit(
    data: tables.DataArguments,
    growth: Annotated[
        str, typer.Option(help="logistic, gompertz or pella-tomlinson.")
    ] = "logistic",
    method: Annotated[
        str, typer.Option(help="observation, schnute, one-step or effort.")
    ] = "observation",
    discrete: Annotated[
        bool, typer.Option("--discrete", help="Fit observation error in discrete time.")
    ] = False,
    fix: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Hold a parameter, as in m=0.8 or initial=K."),
    ] = None,
    weights: Annotated[
        str | None, typer.Option(metavar="P1,P3", help="For schnute.", show_default="0.5,0.5")
    ] = None,
    peels: Annotated[
        int, typer.Option(metavar="N", help="Refit without the last 1 to N years, for Mohn's rho.")
    ] = 0,
    first: tables.First = None,
    last: tables.Last = None,
    time: tables.TimeColumn = None,
    catch: tables.CatchColumn = None,
    effort: tables.EffortColumn = None,
    index: tables.IndexColumns = None,
    decimal: tables.Decimal = None,
    out: Out = None,
    json: Json = False,
    no_plots: NoPlots = False,
) -> None:
    """Estimate a model from catch, and effort or abundance indices."""
    run(
        lambda: ocp.fit(
            data,
            growth=growth,
            method=method,
            discrete=discrete,
            fix=_fixed(fix or []),
            first=first,
            last=last,
            weights=_weights(weights),
            peels=peels,
            time=time,
            catch=catch,
            effort=effort,
            index=index,
            decimal=decimal,
        ),
        out,
        json,
        no_plots,
    )


def _fixed(settings: list[str]) -> dict[str, str]:
    fixed: dict[str, str] = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if not name or not value or name in fixed:
            cause = (
                f"{name} is fixed twice." if name in fixed else f"'{setting}' is not NAME=VALUE."
            )
            raise InputError(cause, "Write each once, as in --fix m=0.8.", Place(key="--fix"))
        fixed[name] = value
    return fixed


def _weights(text: str | None) -> list[float] | None:
    from ocp.files.numbers import parse_values

    return None if text is None else parse_values(text, Place(key="--weights"))
