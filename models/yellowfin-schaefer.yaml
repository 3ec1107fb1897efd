# Eastern Pacific yellowfin tuna, 1980-90: logistic growth
name: Eastern Pacific yellowfin
growth: logistic
parameters:
  r: 1.994679       # per year; recovered
  K: 539899.6       # tonnes; recovered
  q: 6.155064e-5    # per standard day of fishing; recovered (printed as 0.000061)
units: {biomass: t, effort: days, time: year}
source: >-
  Dreyfus-León and Manzo-Monroy (1993), Optimum control of a bioeconomic system: the yellowfin
  tuna (Thunnus albacares) fishery in the eastern Pacific Ocean. The paper prints neither r nor K,
  and q to two figures. All three were recovered from the optimal stocks, catches and efforts of
  its Table 1.
