"""A dark soliton: a dip that travels at the speed c through a condensate whose phase turns."""

import sobspec

problem = sobspec.Problem(
    "i*u_t = -u_xx/2 + abs(u)^2*u",
    initial="k*tanh(k*x) + i*c",
    parameters={"c": 0.6, "k": "sqrt(1 - c^2)"},
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=10, checks={"mass": "conserved"})
    print(solution)
    print("the limits at the end:", solution([-float("inf"), float("inf")]))
