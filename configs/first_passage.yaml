# First passage: a particle drifts towards an absorbing wall. The mass is its chance to survive.
equation: p_t = p_xx + b*p_x
parameters: {b: 1}
domain: {x: [0, inf]}
boundary: [p = 0 at x = 0]
initial: exp(-4*(x - 3)^2)*2/sqrt(pi)
time: {end: 5}
checks: {L2: decays}
