# Fish down the nearly unfished tuna stock of 1968
#
# The initial stock is printed in Tomlinson's analysis, which has no economics. Price, cost,
# discount rate and fleet size are borrowed from Dreyfus-León and Manzo-Monroy (1993), and the
# final floor is illustrative.
name: Yellowfin, 1968-83
model: yellowfin-early
price: 1000                # per tonne
cost: 10000                # per day of fishing
discount: 0.1              # continuous rate, per year
horizon: [1968, 1983.5]    # values are discounted to 1968
effort: {max: 35000}       # days a year
initial: 727710.1          # tonnes
terminal: {min: 0.6*K}     # at least this much is left
