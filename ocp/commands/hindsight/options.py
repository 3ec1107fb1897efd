"""The options of `ocp hindsight`."""

from dataclasses import dataclass

from ocp.commands.options import OnScenario, OnTables


@dataclass(kw_only=True)
class Options(OnTables, OnScenario):
    """Set what a fishery did beside what would have been best."""
