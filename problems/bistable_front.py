"""A bistable front: the state 1 invades the state 0, and settles at the speed √2 (1/2 − a)."""

import sobspec

problem = sobspec.Problem(
    "u_t = u_xx + u*(1 - u)*(u - a)",
    initial="(1 - tanh(x))/2 + exp(-(x - 8)^2/4)/2",
    parameters={"a": 0.25},
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=100, integrals={"speed": "u*(1 - u)*(u - a)"})
    print(solution)
    # The mass is the excess over a step at x = 0, and so the place of the front.
    print("place:", solution.integrals["mass"][-1], "speed:", solution.integrals["speed"][-1])
