# A trapped condensate's ground state and its Bogoliubov modes. The first is the trap's own.
equation: i*u_t = -u_xx/2 + x^2*u/2 + g*abs(u)^2*u - mu*u
parameters: {g: 31.371, mu: 5}
initial: exp(-x^2/8)
steady: {mass: 1, free: mu, stability: {count: 10, near: 0}}
