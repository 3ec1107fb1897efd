# Rebuild the depleted tuna stock of 1983
#
# The initial stock is printed in Tomlinson's analysis, which has no economics. Price, cost,
# discount rate and fleet size are borrowed from Dreyfus-León and Manzo-Monroy (1993), and the
# final stock is illustrative.
name: Yellowfin, 1983-99
model: yellowfin-late
price: 1000                # per tonne
cost: 10000                # per day of fishing
discount: 0.1              # continuous rate, per year
horizon: [1983.5, 2000]    # values are discounted to mid-1983
effort: {max: 35000}       # days a year
initial: 205494.4          # tonnes
terminal: 0.7*K
