"""Semiclassical Schrödinger: a packet swings in an anharmonic well."""

import sobspec

problem = sobspec.Problem(
    "i*eps*u_t = -eps^2*u_xx + V*u",
    initial="(pi*eps)^(-1/4)*exp(-(x - 1)^2/(2*eps))",
    parameters={"eps": 0.05, "V": "x^2 + x^4/10"},
)

if __name__ == "__main__":
    solution = sobspec.solve(
        problem,
        end=5,
        integrals={"hamiltonian": "eps*abs(u_x)^2 + V/eps*abs(u)^2"},
        checks={"mass": "conserved", "hamiltonian": "conserved"},
    )
    print(solution)
    print("Hamiltonian:", solution.integrals["hamiltonian"][-1])
