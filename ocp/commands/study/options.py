"""The options of `ocp study`."""

from dataclasses import dataclass

from ocp.commands.options import OnScenario


@dataclass(kw_only=True)
class Options(OnScenario):
    """Set management policies beside the optimum: their losses, rebuilding times and risks."""
