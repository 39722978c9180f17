"""A condensate breathes in a harmonic trap, while its centre swings exactly as cos t."""

import numpy as np

import sobspec

problem = sobspec.Problem(
    "i*u_t = -u_xx/2 + x^2/2*u + g*abs(u)^2*u",
    initial="pi^(-1/4)*exp(-(x - 2)^2/2)",
    parameters={"g": 5},
)

if __name__ == "__main__":
    solution = sobspec.solve(
        problem, end=2 * np.pi, tolerance=1e-6, integrals={"position": "x*abs(u)^2"}
    )
    print(solution)
    print(
        "departure from 2 cos t:",
        abs(solution.integrals["position"] - 2 * np.cos(solution.t)).max(),
    )
