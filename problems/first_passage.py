"""First passage: a particle drifts towards an absorbing wall. The mass is its chance to survive."""

import sobspec

problem = sobspec.Problem(
    "p_t = p_xx + b*p_x",
    initial="exp(-4*(x - 3)^2)*2/sqrt(pi)",
    parameters={"b": 1},
    domain={"x": [0, "inf"]},
    boundary=["p = 0 at x = 0"],
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=5, snapshots=5)
    print(solution)
    print("the chance to survive:", solution.integrals["mass"])
