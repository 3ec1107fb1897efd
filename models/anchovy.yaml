# Northern anchovy off Baja California, 1972-98: Gompertz growth
name: Northern anchovy
growth: gompertz
parameters:
  r: 0.339      # per year; printed, standard error 0.014
  K: 4352177    # tonnes; printed, standard error 184,460
  q: 2.71e-5    # per trip; printed, standard error 1.7e-6
units: {biomass: t, effort: trips, time: year}
source: >-
  Borbón González, Estudio bioeconómico en pesquerías: el caso de la anchoveta norteña
  (Universidad de Sonora). All three numbers are printed. The paper writes growth as
  r*x*log(x/K), so its r is -0.339.
