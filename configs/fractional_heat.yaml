# Heat flow under the half Laplacian: the Cauchy kernel widens like t, not √t.
equation: u_t = -fractional_laplacian(u, 1/2)
initial: 1/(1 + x^2)
time: {end: 5}
checks: {H1: decays}
