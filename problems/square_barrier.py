"""A wave packet meets a square barrier that is a little lower than its mean energy."""

import sobspec

problem = sobspec.Problem(
    "i*u_t = -u_xx/2 + 4*(abs(x) < 0.5)*u",
    initial="(2*pi)^(-0.25)*exp(-(x + 12)^2/4 + 3*i*x)",
)

if __name__ == "__main__":
    passed = {"transmitted": "(x > 0.5)*abs(u)^2"}
    solution = sobspec.solve(problem, end=6, tolerance=1e-4, snapshots=3, integrals=passed)
    print(solution)
