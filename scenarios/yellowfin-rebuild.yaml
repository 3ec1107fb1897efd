# Rebuild a depleted tuna stock: closed, then a steady effort, then closed
#
# Price, cost, discount rate and fleet size are printed in Dreyfus-León and Manzo-Monroy (1993).
# The horizon and the two stocks are illustrative.
name: Rebuilding yellowfin
model: yellowfin-schaefer
price: 1000             # per tonne
cost: 10000             # per day of fishing
discount: 0.1           # continuous rate, per year
horizon: 10             # years
effort: {max: 35000}    # days a year
initial: 150000         # tonnes
terminal: 450000        # tonnes at the end
