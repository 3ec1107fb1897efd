"""`ocp feedback`: the best rule when the stock moves at random."""
