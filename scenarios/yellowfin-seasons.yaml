# Seasonal prices make it best to fish in pulses
#
# Mean price, cost, discount rate and fleet size are printed in Dreyfus-León and Manzo-Monroy
# (1993). The seasons, the horizon and the stocks are illustrative.
name: Yellowfin with seasonal prices
model: yellowfin-schaefer
parameters: {swing: 350}            # try --set swing=60: the fishery then stays open for longer
price: 1000 + swing*sin(2*pi*t)     # per tonne
cost: 10000                         # per day of fishing
discount: 0.1                       # continuous rate, per year
horizon: 4                          # years
effort: {max: 35000}                # days a year
initial: 150000                     # tonnes
terminal: 450000
