# The best rule for anchovy when the sea is noisy: try `ocp feedback anchovy-feedback`
#
# Borbón González's stock and prices. The noise is illustrative: about 30% of the stock in a year.
name: Anchovy under noise
model: anchovy
price: 300              # per tonne
cost: 3000              # per unit of effort
discount: 0.05          # continuous rate, per year
horizon: inf
effort: {max: 30000}
initial: 0.25*K
uncertainty:
  noise: 0.3
  limit: 0.2*K          # a stock that is counted as too low
