# Rebuild tuna that are easier to catch when scarce
#
# Price, cost, discount rate and fleet size are printed in Dreyfus-León and Manzo-Monroy (1993).
# The horizon and the two stocks are illustrative.
name: Yellowfin with variable catchability
model: yellowfin-variable-q
price: 900              # per tonne
cost: 10000             # per day of fishing
discount: 0.1           # continuous rate, per year
horizon: 10             # years
effort: {max: 35000}    # days a year
initial: 150000         # tonnes
terminal: 450000
