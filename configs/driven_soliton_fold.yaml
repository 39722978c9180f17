# A damped soliton under a parametric drive h. Its branch folds where h equals the damping.
equation: i*u_t = -u_xx + u - 2*abs(u)^2*u + h*conj(u) - i*gamma*u
parameters: {h: 0.25, gamma: 0.2}
initial: sech(x)*exp(-0.5*i)
steady: {follow: {parameter: h, to: 0.15}}
tolerance: 1e-6
