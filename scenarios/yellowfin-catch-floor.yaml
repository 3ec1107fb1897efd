# Rebuild under constraints: the canneries stay supplied throughout
#
# Price, cost, discount rate and fleet size are printed in Dreyfus-León and Manzo-Monroy (1993).
# The constraints, the horizon and the stocks are illustrative.
name: Rebuilding yellowfin with a catch floor
model: yellowfin-schaefer
price: 1000             # per tonne
cost: 10000             # per day of fishing
discount: 0.1           # continuous rate, per year
horizon: 10             # years
effort: {max: 35000}    # days a year
initial: 150000         # tonnes
terminal: 450000
constraints:            # these hold at all times
  - 100000 <= h <= 400000    # catch, in tonnes a year
  - x >= 0.2*K               # the stock
