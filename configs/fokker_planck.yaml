# Fokker–Planck in a harmonic well: the density keeps its mass and relaxes to a Gaussian.
equation: u_t = u_xx + a*dx(x*u)
parameters: {a: 1}
initial: sqrt(2/pi)*exp(-2*(x - 2)^2)
time: {end: 4}
integrals: {mean: x*u}
checks: {mass: conserved}
