"""The optimal path of one stock that is linear in effort, from theory and not from the solver."""
