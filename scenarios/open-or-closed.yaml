# Each year the fishery is wholly open or wholly closed
#
# The manager cannot ration effort within a year, so the best plan fishes in pulses.
name: Open or closed years
model: yellowfin-schaefer
price: 1000             # per tonne
cost: 10000             # per day of fishing
discount: 0.1           # continuous rate, per year
horizon: 10             # years
effort:
  values: [0, 21306]    # days a year: no one sails, or the whole fleet does
  step: 1               # decided once a year
initial: 150000         # tonnes
terminal: {min: 300000}
