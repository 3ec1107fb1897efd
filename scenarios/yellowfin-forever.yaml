# An endless horizon: reach the optimal steady state and stay there
#
# Price, cost, discount rate and fleet size are printed in Dreyfus-León and Manzo-Monroy (1993).
# The initial stock is illustrative.
name: Yellowfin for ever
model: yellowfin-schaefer
price: 1000             # per tonne
cost: 10000             # per day of fishing
discount: 0.1           # an endless horizon needs a positive rate, and nothing that uses t
horizon: inf
effort: {max: 35000}    # days a year
initial: 150000         # tonnes
