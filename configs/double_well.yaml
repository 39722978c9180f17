# Fokker–Planck in a double well: the density settles in one well, then leaks into the other.
equation: p_t = dx((x^3 - x)*p) + D*p_xx
parameters: {D: 0.1}
initial: sqrt(10/pi)*exp(-10*(x + 1)^2)
time: {end: 100}
integrals: {mean: x*p}
checks: {mass: conserved}
