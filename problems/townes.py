"""The Townes soliton, whose mass is the threshold of collapse in the plane."""

import sobspec

problem = sobspec.Problem(
    "laplacian(Q) - Q + Q^3 = 0", initial="2*exp(-(x^2 + y^2)/2)", coordinates=["x", "y"]
)

if __name__ == "__main__":
    solution = sobspec.steady(problem, integrals={"power": "Q^2"})
    print(solution)
    print("Q(0) and the critical power:", solution(0, 0), solution.integrals["power"][0])
