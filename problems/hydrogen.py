"""The hydrogen atom: its levels with the angular momentum l, in atomic units."""

import sobspec

problem = sobspec.Problem(
    "E*R = -laplacian(R)/2 + l*(l + 1)/(2*r^2)*R - R/r",
    parameters={"l": 1},
    coordinates=["r"],
    domain={"r": {"radial": 3}},
)

if __name__ == "__main__":
    solution = sobspec.eigen(problem, count=3)
    print(solution)
