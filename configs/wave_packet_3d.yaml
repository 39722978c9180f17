# A wave packet in an anisotropic trap in three dimensions follows a Lissajous curve.
coordinates: [x, y, z]
equation: i*u_t = -laplacian(u)/2 + (x^2 + 2*y^2 + 4*z^2)/2*u
initial: pi^(-3/4)*exp(-((x - 2)^2 + y^2 + (z - 1)^2)/2 + i*y)
time: {end: 3}
tolerance: 1e-6
checks: {mass: conserved}
output: {snapshots: 10}
