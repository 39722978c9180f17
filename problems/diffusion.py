"""Diffusion with a variable coefficient: heat spreads four times as readily on the right."""

import sobspec

problem = sobspec.Problem(
    "u_t = dx(a*u_x)",
    initial="exp(-x^2)",
    parameters={"a": "1 + 0.6*tanh(x)"},
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=2, checks={"L2": "decays", "mass": "conserved"})
    print(solution)
    print("u at x = −4 and 4:", solution([-4, 4]))
