# A wave packet meets a square barrier that is a little lower than its mean energy.
equation: i*u_t = -u_xx/2 + 4*(abs(x) < 0.5)*u
initial: (2*pi)^(-0.25)*exp(-(x + 12)^2/4 + 3*i*x)
time: {end: 6}
tolerance: 1e-4
integrals: {transmitted: (x > 0.5)*abs(u)^2}
checks: {mass: conserved}
