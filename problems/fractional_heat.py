"""Heat flow under the half Laplacian: the Cauchy kernel widens like t, not √t."""

import sobspec

problem = sobspec.Problem("u_t = -fractional_laplacian(u, 1/2)", initial="1/(1 + x^2)")

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=5, checks={"H1": "decays"})
    print(solution)
    print("u at x = 0 and 6, which is 1/6 and 1/12:", solution([0, 6]))
