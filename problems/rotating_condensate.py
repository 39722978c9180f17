"""An off-centre vortex circles in a condensate, seen from a frame that rotates."""

from math import pi

import sobspec

problem = sobspec.Problem(
    "i*u_t = -laplacian(u)/2 + (x^2 + y^2)/2*u + g*abs(u)^2*u - Omega*Lu",
    initial="(x - 1/2 + i*y)*exp(-(x^2 + y^2)/2)/sqrt(5*pi/4)",
    parameters={"g": 2, "Omega": 0.5, "Lu": "-i*(x*u_y - y*u_x)"},
    coordinates=["x", "y"],
)

if __name__ == "__main__":
    solution = sobspec.solve(
        problem, end=2 * pi, tolerance=1e-4, integrals={"L": "real(conj(u)*Lu)"}
    )
    print(solution)
    print("angular momentum, which is 4/5:", solution.integrals["L"][-1])
