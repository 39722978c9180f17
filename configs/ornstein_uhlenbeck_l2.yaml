# Fails on purpose: tested in L², on too small a basis, the H¹ norm rises. Exit status 3.
# With `--set norm=H1` the same basis is still too small, but the norm decays as it must.
equation: u_t = u_xx - a*dx(x*u)
parameters: {a: 5}
initial: exp(-(x - 3)^2)
time: {end: 0.2, step: 0.002}
norm: L2
basis: {family: hermite, size: 32, scale: 0.7, center: 0}
checks: {H1: decays}
