# Viscous Burgers: a hump steepens into a front, whose width the viscosity sets.
equation: u_t = nu*u_xx - u*u_x
parameters: {nu: 0.05}
initial: exp(-x^2)
time: {end: 4}
checks: {mass: conserved, L2: decays}
