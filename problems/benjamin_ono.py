"""Benjamin–Ono: a soliton with algebraic tails, which any box would cut off."""

import sobspec

problem = sobspec.Problem(
    "u_t = -u*u_x + hilbert(u_xx)",
    initial="4*c/(1 + c^2*x^2)",
    parameters={"c": 1},
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=5, checks={"L2": "conserved"})
    print(solution)
    print("u at the crest, and 100 ahead of it:", solution([5, 105]))
