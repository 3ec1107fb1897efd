"""Management policies beside the optimum: rules, tuning, restrictions, rebuilding and risk."""

from ocp.policy.simulation import Run, simulate

__all__ = ["Run", "simulate"]
