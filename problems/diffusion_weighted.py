"""Variable diffusion in the norm ∫ u² + a u_x², which no step of any length can raise."""

import sobspec

problem = sobspec.Problem(
    "u_t = dx(a*u_x)",
    initial="exp(-x^2)",
    parameters={"a": "1 + 0.6*tanh(x)"},
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=2, norm=[1, "a"], checks={"norm": "decays"})
    print(solution)
    print("the norm at the start and the end:", solution.norms["norm"][[0, -1]])
