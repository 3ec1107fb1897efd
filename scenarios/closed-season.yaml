# Yellowfin with the last quarter of every year closed
#
# The fleet fishes down just before each closure, and the stock recovers during it.
name: A closed season
model: yellowfin-schaefer
price: 1000             # per tonne
cost: 10000             # per day of fishing
discount: 0.1           # continuous rate, per year
horizon: 10             # years
effort:
  max:                  # days a year: open from the start of a year, and closed from 0.75 on
    steps: {0: 35000, 0.75: 0}
    every: 1            # the table repeats each year
initial: 150000         # tonnes
terminal: 450000
