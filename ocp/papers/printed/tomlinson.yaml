# Figures as Tomlinson prints them. Their digits set the tolerances.
# Table 3 is yellowfin-catch-per-day.csv. Tables 2 and 4 are the bundled yellowfin-quarterly.
table 5:    # K is its Pmax, and k its K
  early: {K: 813205.6, initial: 727710.1, k: 2.723117, q: 0.000027, effort: 25121.0, catch: 181409.1}
  late: {K: 1084356.5, initial: 205494.4, k: 3.045044, q: 0.000039, effort: 19519.5, catch: 270493.3}
regulated effort: {1968Q3: 1056.8, 1968Q4: 715.2, 1969Q3: 1228.3, 1969Q4: 1139.2}
means from 1987: {effort: 22e3, catch: 276e3}
current effort: 26e3
rise in msy: 5e1    # per cent
