"""Fokker–Planck in a double well: the density settles in one well, then leaks into the other."""

import numpy as np

import sobspec

problem = sobspec.Problem(
    "p_t = dx((x^3 - x)*p) + D*p_xx",
    initial="sqrt(10/pi)*exp(-10*(x + 1)^2)",
    parameters={"D": 0.1},
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=100, integrals={"mean": "x*p"})
    print(solution)
    mean, t = solution.integrals["mean"], solution.t
    print("rate of relaxation:", np.log(mean[-2] / mean[-1]) / (t[-1] - t[-2]))
