# Aggregation–diffusion: a swarm contracts, and absorbs one that is too small to hold together.
equation: p_t = D*p_xx + dx(p*dx(convolve(W, p)))
parameters: {D: 0.2, W: -exp(-abs(x))}
initial: exp(-(x + 2)^2) + exp(-(x - 2)^2)/2
time: {end: 20}
tolerance: 1e-6
integrals: {moment: x*p, interaction: "p*convolve(W, p)/2"}
checks: {mass: conserved, moment: conserved}
