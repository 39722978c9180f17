"""Kramers' equation in a double well: particles thrown at the barrier end up on both sides."""

import sobspec

problem = sobspec.Problem(
    "p_t = -v*p_x + V_x*p_v + dv(v*p) + T*p_vv",
    initial="2/pi*exp(-2*(x + 1.4)^2 - 2*(v - 1)^2)",
    parameters={"V": "x^4/4 - x^2", "T": 0.5},
    coordinates=["x", "v"],
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=5, tolerance=1e-4, checks={"mass": "conserved"})
    print(solution)
    print("p at rest in each well:", solution([-1.4, 1.4], 0))
