# A bistable front: the state 1 invades the state 0, and settles at the speed sqrt(2)*(1/2 - a).
equation: u_t = u_xx + u*(1 - u)*(u - a)
parameters: {a: 0.25}
initial: (1 - tanh(x))/2 + exp(-(x - 8)^2/4)/2
time: {end: 100}
integrals: {speed: u*(1 - u)*(u - a)}
checks: {mass: {rate: speed}}
