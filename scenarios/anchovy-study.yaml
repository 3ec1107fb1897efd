# Anchovy recovery in a noisy sea: fixed plans against rules that watch the stock
#
# Price, cost, discount rate and the parameters' standard errors are printed in Borbón González.
# The horizon, the fleet, the stocks, the noise and the policies are illustrative.
name: Anchovy recovery under noise
model: anchovy
price: 300                # per tonne
cost: 3000                # per trip
discount: 0.05            # continuous rate, per year
horizon: 20               # years
effort: {max: 20000}      # trips a year
initial: 0.2*K
terminal: {min: 1500000}  # tonnes that every policy should leave

policies:
  # The long-run optimal effort from the first day.
  steady-effort: {effort: 11341}
  # A fixed catch, in tonnes a year. It takes a larger share just when the stock is low.
  quota: {catch: 450000}
  # Closed for two years, whatever the stock does.
  moratorium: {effort: {steps: {0: 0, 2: 11341}}}
  # Full effort above 0.4 K, none below 0.2 K, and a straight line between.
  hockey-stick: {effort: "11341*clip((x - 0.2*K)/(0.2*K), 0, 1)"}
  # Closed below the optimal stock, full effort above it.
  golden-rule: {escapement: optimal}

rebuild: {target: 2000000, deadlines: [2, 3, 5, 10, 15]}

uncertainty:
  noise: 0.2              # the stock's standard deviation over a year is about a fifth of it
  parameters:             # each standard error over its estimate, drawn independently
    r: {cv: 0.041}
    K: {cv: 0.042}
    q: {cv: 0.063}
  limit: 0.15*K           # the stock to stay above
  runs: 2000
  seed: 1
