# Anchovy at constant prices: closed, then a steady effort, then closed
#
# Price, cost and discount rate are one of the cases printed by Borbón González. The fleet size
# and the two stocks are illustrative.
name: Northern anchovy
model: anchovy
price: 300               # per tonne
cost: 3000               # per trip
discount: 0.05           # continuous rate, per year
horizon: [1972, 1998]    # values are discounted to 1972
effort: {max: 20000}     # trips a year
initial: 1000000         # tonnes
terminal: 2500000
