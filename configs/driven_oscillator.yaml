# A quantum oscillator driven at resonance; its energy changes by the work done on it.
equation: i*u_t = -u_xx/2 + (x^2/2 - f*x)*u
parameters: {f: sin(t)/2}
initial: pi^(-1/4)*exp(-x^2/2)
time: {end: 6*pi}
integrals:
  energy: (abs(u_x)^2 + x^2*abs(u)^2)/2
  power: f*imag(conj(u)*u_x)
checks: {mass: conserved, energy: {rate: power}}
