# Heat with algebraic tails, and every choice made by hand: nothing is left to the solver.
equation: u_t = u_xx
initial: 1/(1 + x^2)
time: {start: 0, end: 1, step: 0.01, method: radau, order: 9}
norm: H1
basis: {family: laguerre, kind: second, size: 128, scale: 4, center: 0, carrier: 0}
checks: {H1: decays}
output: {snapshots: 50, grid: {from: -10, to: 10, points: 401}}
