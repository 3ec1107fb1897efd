# A prey x and its predator y, harvested at rates h1 and h2 (illustrative numbers)
name: Predator and prey
states:
  x: r1*x*(1 - x/K) - a*x*y - h1
  y: r2*y*(1 - y/(alpha*x)) - h2
parameters:
  r1: 1       # the prey's growth rate, per year
  K: 30       # the prey's carrying capacity, in any unit of biomass
  a: 0.02     # predation, per year and per unit of predator
  r2: 1       # the predator's growth rate, per year
  alpha: 1    # the predators that one unit of prey supports
units: {time: year}
source: >-
  The equations of May et al. (1979), as used in a study of fishery supply curves that follows
  Copes (1970) and Clark (1990). That study prints no parameters, so all of these are illustrative.
