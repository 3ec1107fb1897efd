# A stock that grows badly when small: rebuilding it and mining it are both local optima
#
# All numbers are illustrative. Rebuilding wins here; with --set initial=2600, mining does.
name: Depensation
model:
  growth: r*x^2/K*(1 - x/K)
  parameters: {r: 1, K: 100000, q: 0.0001}
  units: {biomass: t, effort: days, time: year}
price: 1000             # per tonne
cost: 0
discount: 0.1           # continuous rate, per year
horizon: 70             # years
effort: {max: 10000}    # days a year
initial: 3200           # tonnes
terminal: free
