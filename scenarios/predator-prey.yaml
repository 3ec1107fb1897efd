# Harvest a prey and its predator together, with convex costs
#
# All numbers are illustrative. `ocp supply` varies the parameter named price.
name: Predator and prey
model: predator-prey
parameters:
  price: 5    # per unit of either species
  c1: 10      # scales the cost of catching prey
  c2: 2       # and of catching predators
controls:     # the two rates of catch; a missing bound is no bound
  h1: {min: 0}
  h2: {min: 0}
maximize: price*(h1 + h2) - c1*h1^2/x - c2*h2^2/y
discount: 0.05
horizon: 20
initial: {x: 18, y: 14}    # the final states are free
