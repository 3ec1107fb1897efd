"""`ocp explore`: a live page, with a slider for each number of a scenario."""
