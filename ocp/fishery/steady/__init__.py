"""Steady states: of one stock by the golden rule, and of any system by its own conditions."""
