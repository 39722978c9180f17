"""Fokker–Planck in a harmonic well: the density keeps its mass and relaxes to a Gaussian."""

import sobspec

problem = sobspec.Problem(
    "u_t = u_xx + a*dx(x*u)",
    initial="sqrt(2/pi)*exp(-2*(x - 2)^2)",
    parameters={"a": 1},
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=4, integrals={"mean": "x*u"})
    print(solution)
    print("mean at the end, which is 2 exp(−4):", solution.integrals["mean"][-1])
