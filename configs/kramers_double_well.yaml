# Kramers' equation in a double well: particles thrown at the barrier end up on both sides.
coordinates: [x, v]
equation: p_t = -v*p_x + V_x*p_v + dv(v*p) + T*p_vv
parameters: {V: x^4/4 - x^2, T: 0.5}
initial: 2/pi*exp(-2*(x + 1.4)^2 - 2*(v - 1)^2)
time: {end: 5}
tolerance: 1e-4
checks: {mass: conserved}
