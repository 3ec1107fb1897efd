"""The options of `ocp steady`."""

from dataclasses import dataclass

from ocp.commands.options import OnScenario


@dataclass(kw_only=True)
class Options(OnScenario):
    """Find the optimal steady state, and one stock's reference points."""
