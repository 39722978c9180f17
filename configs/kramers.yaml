# Kramers' equation in a harmonic well: the density spirals in to the Maxwell–Boltzmann state.
coordinates: [x, v]
equation: p_t = -v*p_x + x*p_v + gamma*(dv(v*p) + p_vv)
parameters: {gamma: 1}
initial: exp(-(x - 3)^2 - v^2)/pi
time: {end: 5}
checks: {mass: conserved}
