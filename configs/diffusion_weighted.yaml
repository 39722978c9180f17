# Variable diffusion in the norm ∫ u² + a u_x², which no step of any length can raise.
equation: u_t = dx(a*u_x)
parameters: {a: 1 + 0.6*tanh(x)}
initial: exp(-x^2)
time: {end: 2}
norm: [1, a]
checks: {norm: decays}
