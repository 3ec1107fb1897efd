"""`ocp sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ocp
from ocp.cli.common import Json, NoPlots, Out, ScenarioArgument, Set, overrides, run
from ocp.core.errors import InputError, Place

if TYPE_CHECKING:
    from ocp.report.result import Result

CHECKPOINT = "sweep.checkpoint"

Vary = Annotated[
    list[str],
    typer.Option(
        metavar="KEY=VALUES",
        help="As in price=800,900,1000, or a range as in discount=0:1:0.1. May be repeated.",
    ),
]
Steady = Annotated[bool, typer.Option("--steady", help="Find steady states, not whole paths.")]
Jobs = Annotated[int, typer.Option(metavar="N", help="Share the work among N local processes.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Continue from the checkpoint in the output folder.")
]


def sweep(
    scenario: ScenarioArgument,
    vary: Vary,
    steady: Steady = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    resume: Resume = False,
    settings: Set = None,
    out: Out = None,
    json: Json = False,
    no_plots: NoPlots = False,
) -> None:
    """Find the optimum at every point of a grid."""
    changes = overrides(settings)

    def compute() -> "Result":
        loaded = ocp.load(scenario, **changes)
        return ocp.sweep(
            loaded,
            _axes(vary),
            steady=steady,
            jobs=jobs,
            scheduler=scheduler,
            checkpoint=(out or Path("results", loaded.stem)) / CHECKPOINT,
            resume=resume,
        )

    run(compute, out, json, no_plots)


def _axes(options: list[str]) -> dict[str, str]:
    axes, place = {}, Place(key="--vary")
    for option in options:
        key, _, values = (part.strip() for part in option.partition("="))
        if not key or not values:
            fix = "Write it as in --vary price=800,900,1000."
            raise InputError(f"'{option}' is not KEY=VALUES.", fix, place)
        if key in axes:
            raise InputError(f"'{key}' is varied twice.", "Give all its values at once.", place)
        axes[key] = values
    return axes
