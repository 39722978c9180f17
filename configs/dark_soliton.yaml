# A dark soliton: a dip that travels at the speed c through a condensate whose phase turns.
equation: i*u_t = -u_xx/2 + abs(u)^2*u
parameters: {c: 0.6, k: sqrt(1 - c^2)}
initial: k*tanh(k*x) + i*c
time: {end: 10}
integrals: {energy: abs(u_x)^2/2 + (1 - abs(u)^2)^2/2}
checks: {mass: conserved, energy: conserved}
