# The wave equation: a pulse splits in two, and one half partly reflects where the speed drops.
equation: u_tt = dx(c^2*u_x)
parameters: {c: 0.75 - 0.25*tanh(2*(x - 3))}
initial: {u: exp(-x^2), u_t: 0}
time: {end: 8}
tolerance: 1e-6
integrals: {energy: (u_t^2 + c^2*u_x^2)/2}
checks: {energy: conserved}
