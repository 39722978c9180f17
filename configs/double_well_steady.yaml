# The steady state of Fokker–Planck in a tilted double well: Boltzmann's exp(−V/D).
equation: p_t = dx(V_x*p) + D*p_xx
parameters: {V: x^4/4 - x^2/2 + x/20, D: 0.1}
steady: {mass: 1}
