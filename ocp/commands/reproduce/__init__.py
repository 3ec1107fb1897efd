"""`ocp reproduce`."""

# Each is a package in ocp/papers, whose `recompute()` returns a `Paper`.
PAPERS = ("dreyfus", "borbon", "supply", "tomlinson")
