"""`ocp hindsight`."""

import ocp
from ocp.cli import tables
from ocp.cli.common import Json, NoPlots, Out, ScenarioArgument, Set, overrides, run


def hindsight(
    scenario: ScenarioArgument,
    data: tables.DataArguments,
    first: tables.First = None,
    last: tables.Last = None,
    time: tables.TimeColumn = None,
    catch: tables.CatchColumn = None,
    effort: tables.EffortColumn = None,
    index: tables.IndexColumns = None,
    decimal: tables.Decimal = None,
    settings: Set = None,
    out: Out = None,
    json: Json = False,
    no_plots: NoPlots = False,
) -> None:
    """Set what a fishery did beside what would have been best."""
    changes = overrides(settings)
    run(
        lambda: ocp.hindsight(
            ocp.load(scenario, **changes),
            data,
            first=first,
            last=last,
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
