"""A quantum oscillator driven at resonance: its energy grows like t²."""

import numpy as np

import sobspec

problem = sobspec.Problem(
    "i*u_t = -u_xx/2 + (x^2/2 - f*x)*u",
    initial="pi^(-1/4)*exp(-x^2/2)",
    parameters={"f": lambda t: np.sin(t) / 2},
)

if __name__ == "__main__":
    solution = sobspec.solve(
        problem, end=6 * np.pi, integrals={"energy": "(abs(u_x)^2 + x^2*abs(u)^2)/2"}
    )
    print(solution)
    print("energy at the start and the end:", solution.integrals["energy"][[0, -1]])
