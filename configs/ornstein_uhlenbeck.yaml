# The Ornstein–Uhlenbeck equation: its H¹ norm decays at least like exp(−at/2).
equation: u_t = u_xx - a*dx(x*u)
parameters: {a: 1}
initial: exp(-(x - 1)^2)
time: {end: 1}
guarantee: true
integrals:
  energy: u^2 + u_x^2
  dissipation: -(2*u_xx^2 + (2 + 3*a)*u_x^2 + a*u^2)
checks:
  H1: {decays: a/2}
  energy: {rate: dissipation}
