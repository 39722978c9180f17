# A second-order soliton in a silica fibre. The delayed Raman response splits it and slows it down.
# The pulse evolves along z, in dispersion lengths. Its coordinate is the time t, in units of 50 fs.
equation: i*A_z = -A_tt/2 - ((1 - f)*abs(A)^2 + f*convolve(h, abs(A)^2))*A
parameters:
  f: 0.18
  t1: 0.244
  t2: 0.64
  h: (t > 0)*(t1^2 + t2^2)/(t1*t2^2)*exp(-t/t2)*sin(t/t1)
initial: 2*sech(t)
time: {variable: z, end: 3}
tolerance: 1e-6
integrals: {frequency: -imag(conj(A)*A_t)/8}
checks: {mass: conserved}
