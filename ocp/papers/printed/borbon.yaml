# Figures as Borbón González prints them. Their digits set the tolerances.
parameters: {r: 0.339, K: 4352177, q: 27.1e-6}    # its r has the opposite sign
variance explained: 77                            # per cent
effort: 11346                                     # trips a year, in the first case
moving effort: {least: 8049, greatest: 13900}
cases:                                            # of its Figures 1 to 3
  - {price: 300, cost: 3000, discount: 0.05}
  - {price: 300, cost: 3000, discount: 0.10}
  - {price: 50, cost: 3000, discount: 0.05}
  - {price: 700, cost: 3000, discount: 0.05}
  - {price: 50, cost: 2000, discount: 0.05}
