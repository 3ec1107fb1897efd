"""A fishery's economics: its optimal control problem, analytic path and steady states."""
