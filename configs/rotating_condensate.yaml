# An off-centre vortex circles in a condensate, seen from a frame that rotates.
coordinates: [x, y]
equation: i*u_t = -laplacian(u)/2 + (x^2 + y^2)/2*u + g*abs(u)^2*u - Omega*Lu
parameters: {g: 2, Omega: 0.5, Lu: -i*(x*u_y - y*u_x)}
initial: (x - 1/2 + i*y)*exp(-(x^2 + y^2)/2)/sqrt(5*pi/4)
time: {end: 2*pi}
tolerance: 1e-4
integrals: {angular_momentum: real(conj(u)*Lu)}
checks: {mass: conserved, angular_momentum: conserved}
