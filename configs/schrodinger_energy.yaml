# Schrödinger in the norm whose square is the Hamiltonian, which is then kept to rounding.
equation: i*eps*u_t = -eps^2*u_xx + V*u
parameters: {eps: 0.05, V: x^2 + x^4/10}
initial: (pi*eps)^(-1/4)*exp(-(x - 1)^2/(2*eps))
time: {end: 5}
norm: [V/eps, eps]
checks: {norm: {conserved: 1e-11}}
