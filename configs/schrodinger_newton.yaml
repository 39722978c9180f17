# The Schrödinger–Newton ground state: a wave packet that its own gravity holds together.
equation: E*u = -laplacian(u)/2 + V*u
parameters: {V: 4*pi*inverse_laplacian(abs(u)^2)}
coordinates: [r]
domain: {r: {radial: 3}}
eigen: {mass: 1}
integrals: {kinetic: abs(u_r)^2/2, potential: V*abs(u)^2/2}
