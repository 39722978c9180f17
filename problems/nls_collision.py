"""Two solitons of the nonlinear Schrödinger equation pass through each other unharmed."""

import sobspec

problem = sobspec.Problem(
    "i*u_t = -u_xx/2 - abs(u)^2*u",
    initial="sech(x + 4)*exp(i*x) + sech(x - 4)*exp(-i*x)",
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=8, tolerance=1e-5, checks={"mass": "conserved"})
    print(solution)
    print("greatest height at x = 0:", abs(solution(0, t=solution.t)).max())
