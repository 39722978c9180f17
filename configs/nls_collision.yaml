# Two solitons of the nonlinear Schrödinger equation pass through each other unharmed.
equation: i*u_t = -u_xx/2 - abs(u)^2*u
initial: sech(x + 4)*exp(i*x) + sech(x - 4)*exp(-i*x)
time: {end: 8}
tolerance: 1e-5
integrals: {energy: abs(u_x)^2/2 - abs(u)^4/2}
checks: {mass: conserved, energy: conserved}
