"""A wave packet in an anisotropic trap in three dimensions follows a Lissajous curve."""

import sobspec

problem = sobspec.Problem(
    "i*u_t = -laplacian(u)/2 + (x^2 + 2*y^2 + 4*z^2)/2*u",
    initial="pi^(-3/4)*exp(-((x - 2)^2 + y^2 + (z - 1)^2)/2 + i*y)",
    coordinates=["x", "y", "z"],
)

if __name__ == "__main__":
    solution = sobspec.solve(
        problem, end=3, tolerance=1e-6, snapshots=10, integrals={"height": "z*abs(u)^2"}
    )
    print(solution)
    print("mean of z, which is cos 2t:", solution.integrals["height"].round(4))
