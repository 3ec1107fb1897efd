"""`ocp study`."""

import ocp
from ocp.cli.common import Json, NoPlots, Out, ScenarioArgument, Set, overrides, run


def study(
    scenario: ScenarioArgument,
    out: Out = None,
    json: Json = False,
    no_plots: NoPlots = False,
    settings: Set = None,
) -> None:
    """Set management policies beside the optimum: their losses, rebuilding times and risks."""
    changes = overrides(settings)
    run(lambda: ocp.study(ocp.load(scenario, **changes)), out, json, no_plots)
