# The Lotka-Volterra fishing benchmark: damp a predator-prey cycle by fishing
#
# Sager's problem, with the fishing decision w relaxed to lie between 0 and 1. Its numbers are the
# benchmark's own, and have no units. The published optimum is 1.34408.
name: Lotka-Volterra fishing
model:
  states:
    x: x - x*y - 0.4*x*w     # prey
    y: -y + x*y - 0.2*y*w    # predator
controls:
  w: {min: 0, max: 1}
minimize: (x - 1)^2 + (y - 1)^2    # the distance from the steady state
horizon: 12
initial: {x: 0.5, y: 0.7}
