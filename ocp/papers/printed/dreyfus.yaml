# Figures as Dreyfus-León and Manzo-Monroy (1993) print them. Their digits set the tolerances.
# Table 1 is yellowfin-optima-constant-q.csv and Table 3 yellowfin-optima-variable-q.csv, with
# their misprints.
table 2: {r: 0.2, K: 7.3, q: -2.6, price: -2.2, discount: -1.0}          # per cent
table 4: {r: 0.1, K: 7.9, a: -3.7, b: 0.9, price: -2.8, discount: -0.3}  # its row q is a
table 3 step: 500       # tonnes: every stock but one is a multiple of this
catchability: 0.000061
fit index: 0.23
recent effort: 21306    # days a year, 1984-90
recent over optimal: 2
usual discounts: [0.06, 0.10]
usual effort:
  constant q: {least: 10816, greatest: 12169}
  variable q: {least: 8254, greatest: 9600}
