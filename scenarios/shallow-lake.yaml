# A lake that can be kept clear or left turbid, depending on how it starts
#
# The model of Mäler, Xepapadeas and de Zeeuw (2003). Phosphorus x settles at the rate b, but comes
# back out of the mud once there is much of it. Loading u pays the farmers, and x harms everyone.
# From 0.8 it is best to clear the lake. With --set initial.x=0.84 it no longer is.
name: The shallow lake
model:
  parameters: {b: 0.65}
  states: {x: u - b*x + x^2/(1 + x^2)}
controls:
  u: {min: 0}
maximize: log(u) - 0.5*x^2
discount: 0.03
horizon: inf
initial: {x: 0.8}
