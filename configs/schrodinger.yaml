# Semiclassical Schrödinger: a packet swings in an anharmonic well, keeping mass and Hamiltonian.
equation: i*eps*u_t = -eps^2*u_xx + V*u
parameters: {eps: 0.05, V: x^2 + x^4/10}
initial: (pi*eps)^(-1/4)*exp(-(x - 1)^2/(2*eps))
time: {end: 5}
guarantee: true
integrals: {hamiltonian: eps*abs(u_x)^2 + V/eps*abs(u)^2}
checks: {mass: conserved, hamiltonian: conserved}
