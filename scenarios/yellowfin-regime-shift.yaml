# Tuna become more productive in mid-1983, and the fleet sees it coming
#
# r, K and the initial stock are those of Tomlinson's two periods (see the models yellowfin-early
# and yellowfin-late); catchability stays at the later value. The economics are borrowed from
# Dreyfus-León and Manzo-Monroy (1993), and the final stock is illustrative.
name: The 1983 yellowfin regime shift
model: yellowfin-late
parameters:               # each value holds from its time on
  r: {steps: {1968: 0.5446234, 1983.5: 0.6090088}}
  K: {steps: {1968: 813205.6, 1983.5: 1084356.5}}
price: 1000               # per tonne
cost: 10000               # per day of fishing
discount: 0.1             # continuous rate, per year
horizon: [1968, 2000]
effort: {max: 35000}      # days a year
initial: 727710.1         # tonnes
terminal: 700000
