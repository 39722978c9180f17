"""The Schrödinger–Newton ground state: a wave packet that its own gravity holds together."""

import sobspec

problem = sobspec.Problem(
    "E*u = -laplacian(u)/2 + V*u",
    parameters={"V": "4*pi*inverse_laplacian(abs(u)^2)"},
    coordinates=["r"],
    domain={"r": {"radial": 3}},
)

if __name__ == "__main__":
    energies = {"kinetic": "abs(u_r)^2/2", "potential": "V*abs(u)^2/2"}
    solution = sobspec.eigen(problem, mass=1, integrals=energies)
    print(solution)
    print(
        "the virial ratio, which is -2:",
        solution.integrals["potential"] / solution.integrals["kinetic"],
    )
