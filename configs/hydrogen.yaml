# The hydrogen atom: its levels with the angular momentum l, in atomic units.
equation: E*R = -laplacian(R)/2 + l*(l + 1)/(2*r^2)*R - R/r
parameters: {l: 1}
coordinates: [r]
domain: {r: {radial: 3}}
eigen: {count: 3}
integrals: {mean_radius: r*R^2}
