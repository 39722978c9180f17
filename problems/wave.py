"""The wave equation: a pulse splits in two, and one half partly reflects where the speed drops."""

import sobspec

problem = sobspec.Problem(
    "u_tt = dx(c^2*u_x)",
    initial={"u": "exp(-x^2)", "u_t": 0},
    parameters={"c": "0.75 - 0.25*tanh(2*(x - 3))"},
)

if __name__ == "__main__":
    solution = sobspec.solve(
        problem, end=8, tolerance=1e-6, integrals={"energy": "(u_t^2 + c^2*u_x^2)/2"}
    )
    print(solution)
    print("energy at the start and the end:", solution.integrals["energy"][[0, -1]])
