# The lowest energy levels and states of the quartic oscillator.
equation: E*u = -u_xx + x^4*u
eigen: {count: 6}
