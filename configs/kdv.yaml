# Korteweg–de Vries: one hump splits into two solitons, of heights 2 and 1/2.
equation: u_t = -6*u*u_x - u_xxx
initial: 1.5*sech(x/2)^2
time: {end: 3}
tolerance: 1e-6
checks: {mass: conserved, L2: conserved}
