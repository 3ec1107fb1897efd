"""The indirect method: the maximum principle as a boundary-value problem, arc by arc."""
