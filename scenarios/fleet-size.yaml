# How large a fleet to build for an unfished stock
#
# A larger fleet takes the first surplus sooner, but must be paid for. Its cost is illustrative.
name: The size of the fleet
model: yellowfin-schaefer
price: 1000             # per tonne
cost: 10000             # per day of fishing
discount: 0.1           # continuous rate, per year
horizon: 10             # years
choose:                 # a constant that is found with the path
  fleet: {min: 12000, max: 100000}
effort: {max: fleet}    # days a year
salvage: -800*fleet     # paid at the end
initial: K
terminal: 450000        # tonnes
