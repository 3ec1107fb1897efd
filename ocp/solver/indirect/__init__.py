"""Collocation arc by arc, with the switch times as unknowns."""
