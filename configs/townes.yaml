# The Townes soliton, whose mass is the threshold of collapse in the plane.
coordinates: [x, y]
equation: laplacian(Q) - Q + Q^3 = 0
initial: 2*exp(-(x^2 + y^2)/2)
steady: true
integrals: {power: Q^2}
