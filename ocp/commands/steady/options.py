"""`ocp steady`."""

import ocp
from ocp.cli.common import Json, NoPlots, Out, ScenarioArgument, Set, overrides, run


def steady(
    scenario: ScenarioArgument,
    settings: Set = None,
    out: Out = None,
    json: Json = False,
    no_plots: NoPlots = False,
) -> None:
    """Find the optimal steady state, and one stock's reference points."""
    changes = overrides(settings)
    run(lambda: ocp.steady(ocp.load(scenario, **changes)), out, json, no_plots)
