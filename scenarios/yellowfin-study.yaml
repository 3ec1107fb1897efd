# From 21,306 days of tuna fishing down to the optimum: what each way there costs
#
# Price, cost, discount rate, fleet size and recent effort are printed in Dreyfus-León and
# Manzo-Monroy (1993). The horizon, the stocks and the policies are illustrative.
name: Ways to rebuild yellowfin
model: yellowfin-schaefer
parameters:
  recent: 21306           # days a year
price: 1000               # per tonne
cost: 10000               # per day of fishing
discount: 0.1             # continuous rate, per year
horizon: 10               # years
effort: {max: 35000}      # days a year
initial: K*(1 - q*recent/r)   # the stock that recent effort holds steady
terminal: {min: 300000}   # tonnes that every policy should leave

policies:
  status-quo: {effort: recent}
  # Effort follows profit: boats enter while fishing pays, and leave when it does not.
  open-access: {open_access: {speed: 5e-5, initial: recent}}
  # A fixed catch, in tonnes a year.
  quota: {catch: 230000}
  # Closed for a year, then the long-run optimal effort.
  moratorium: {effort: {steps: {0: 0, 1: 11756}}}
  # That effort above half of K, none below a fifth, and a straight line between.
  hockey-stick: {effort: "11756*clip((x - 0.2*K)/(0.3*K), 0, 1)"}
  # Closed below the optimal stock, then held on it.
  golden-rule: {escapement: optimal}
  # The best effort that never changes.
  best-constant: {effort: level, tune: {level: {min: 0, max: 35000}}}
  # The best plan that is decided once a year.
  yearly: {optimize: {effort: {step: 1}}}
  # The best plan that starts from recent effort and moves by at most 8,000 days a year.
  gentle: {optimize: {effort: {ramp: 8000, initial: recent}}}

# Be at or above this stock from each of these years on.
rebuild: {target: 400000, deadlines: [0.5, 1, 2, 4, 6, 8]}
