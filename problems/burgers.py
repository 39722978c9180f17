"""Viscous Burgers: a hump steepens into a front, whose width the viscosity sets."""

import sobspec

problem = sobspec.Problem("u_t = nu*u_xx - u*u_x", initial="exp(-x^2)", parameters={"nu": 0.05})

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=4, checks={"mass": "conserved", "L2": "decays"})
    print(solution)
    print("size of the basis at the start and the end:", solution.sizes[[0, -1]])
