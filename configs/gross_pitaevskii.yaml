# A condensate breathes in a harmonic trap, while its centre swings exactly as cos t.
equation: i*u_t = -u_xx/2 + x^2/2*u + g*abs(u)^2*u
parameters: {g: 5}
initial: pi^(-1/4)*exp(-(x - 2)^2/2)
time: {end: 2*pi}
tolerance: 1e-6
integrals:
  position: x*abs(u)^2
  energy: (abs(u_x)^2 + x^2*abs(u)^2 + g*abs(u)^4)/2
checks: {mass: conserved, energy: conserved}
