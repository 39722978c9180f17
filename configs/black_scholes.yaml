# A European put under Black and Scholes, in x = log(price/strike) and the time left.
equation: u_t = sigma^2/2*u_xx + (r - sigma^2/2)*u_x - r*u
parameters: {sigma: 0.3, r: 0.05}
initial: max(1 - exp(x), 0)
time: {end: 2}
output: {snapshots: 8}
