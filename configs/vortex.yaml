# The ground state of a condensate that rotates fast enough to hold one vortex.
coordinates: [x, y]
equation: mu*u = -laplacian(u)/2 + (x^2 + y^2)/2*u + g*abs(u)^2*u - Omega*Lu
parameters: {g: 30, Omega: 0.6, Lu: -i*(x*u_y - y*u_x)}
eigen: {mass: 1}
tolerance: 1e-5
integrals: {angular_momentum: real(conj(u)*Lu)}
