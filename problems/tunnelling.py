"""A wave packet meets a barrier higher than its mean energy, and part of it gets through."""

import sobspec

problem = sobspec.Problem(
    "i*u_t = -u_xx/2 + V*u",
    initial="(4*pi)^(-1/4)*exp(-(x + 10)^2/8 + i*k*x)",
    parameters={"V": "2.2*exp(-x^2)", "k": 2},
)

if __name__ == "__main__":
    solution = sobspec.solve(
        problem, end=9, tolerance=1e-5, integrals={"transmitted": "(x > 0)*abs(u)^2"}
    )
    print(solution)
    print("probability beyond the barrier:", solution.integrals["transmitted"][-1])
