# Eastern Pacific yellowfin tuna, mid-1983 to 1999: Pella-Tomlinson growth
name: Eastern Pacific yellowfin, 1983-99
growth: pella-tomlinson
parameters:
  r: 0.6090088    # per year; k*(1 - m), from the printed k = 3.045044
  K: 1084356.5    # tonnes; printed, as Pmax
  m: 0.8          # printed; fixed by the author
  q: 3.9e-5       # per day of fishing; printed
units: {biomass: t, effort: days, time: year}
source: >-
  Tomlinson, Production model analysis of yellowfin tuna in the eastern Pacific Ocean
  (Inter-American Tropical Tuna Commission), fit to 1983Q3-1999Q4. K, m, k and q are printed.
