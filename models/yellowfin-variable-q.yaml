# Eastern Pacific yellowfin tuna, 1980-90: catchability rises as the stock falls
name: Eastern Pacific yellowfin, variable catchability
growth: logistic
catchability: a - b*x
parameters:
  r: 1.994679     # per year; recovered
  K: 539899.6     # tonnes; recovered
  a: 7.0e-5       # per standard day of fishing; recovered
  b: 3.334e-11    # per day and per tonne; recovered
units: {biomass: t, effort: days, time: year}
source: >-
  Dreyfus-León and Manzo-Monroy (1993), Optimum control of a bioeconomic system: the yellowfin
  tuna (Thunnus albacares) fishery in the eastern Pacific Ocean. None of these numbers is printed.
  r and K were recovered from its Table 1, and a and b from its Table 3. That table follows a slip
  of sign in the golden rule, so the correct optimal stocks are about 19,000 to 22,600 t lower.
