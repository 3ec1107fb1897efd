# Eastern Pacific yellowfin tuna, 1968 to mid-1983: Pella-Tomlinson growth
name: Eastern Pacific yellowfin, 1968-83
growth: pella-tomlinson
parameters:
  r: 0.5446234    # per year; k*(1 - m), from the printed k = 2.723117
  K: 813205.6     # tonnes; printed, as Pmax
  m: 0.8          # printed; fixed by the author
  q: 2.71e-5      # per day of fishing; recovered (printed as 0.000027)
units: {biomass: t, effort: days, time: year}
source: >-
  Tomlinson, Production model analysis of yellowfin tuna in the eastern Pacific Ocean
  (Inter-American Tropical Tuna Commission), fit to 1968Q1-1983Q2. K, m and k are printed. The
  third figure of q was recovered from the printed effort at maximum yield, 25,121.0 days.
