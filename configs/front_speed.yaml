# The speed c of Nagumo's front, found together with its shape.
equation: u_t = u_xx + c*u_x + u*(1 - u)*(u - a)
parameters: {a: 0.25, c: 0}
initial: (1 - tanh(x/2))/2
steady: {free: c}
