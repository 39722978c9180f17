# Diffusion with a variable coefficient: heat spreads four times as readily on the right.
equation: u_t = dx(a*u_x)
parameters: {a: 1 + 0.6*tanh(x)}
initial: exp(-x^2)
time: {end: 2}
guarantee: true
checks: {L2: decays, mass: conserved}
