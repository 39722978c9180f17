# Benjamin–Ono: a soliton with algebraic tails, which any box would cut off.
equation: u_t = -u*u_x + hilbert(u_xx)
parameters: {c: 1}
initial: 4*c/(1 + c^2*x^2)
time: {end: 5}
checks: {L2: conserved}
