"""The Ornstein–Uhlenbeck equation: its H¹ norm decays at least like exp(−at/2)."""

import sobspec

problem = sobspec.Problem(
    "u_t = u_xx - a*dx(x*u)",
    initial="exp(-(x - 1)^2)",
    parameters={"a": 1},
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=1, guarantee=True, checks={"H1": {"decays": "a/2"}})
    print(solution)
    print("H¹ norm at the start and the end:", solution.norms["H1"][[0, -1]])
