# Anchovy under a rising price and a changing discount rate: the best stock moves
#
# Borbón González prints the cost, but not the series of prices and interest rates. These two are
# illustrative, as are the fleet size and the stocks.
name: Anchovy with changing price and discount rate
model: anchovy
price: 300*exp(0.03*(t - 1972))              # per tonne; t is the calendar year
cost: 3000                                   # per trip
discount: 0.07 + 0.02*sin((t - 1972)/4)      # continuous rate, per year
horizon: [1972, 1998]
effort: {max: 30000}                         # trips a year
initial: 1000000                             # tonnes
terminal: 2500000
