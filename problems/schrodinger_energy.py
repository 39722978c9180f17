"""Schrödinger in the norm whose square is the Hamiltonian, which is then kept to rounding."""

import sobspec

problem = sobspec.Problem(
    "i*eps*u_t = -eps^2*u_xx + V*u",
    initial="(pi*eps)^(-1/4)*exp(-(x - 1)^2/(2*eps))",
    parameters={"eps": 0.05, "V": "x^2 + x^4/10"},
)

if __name__ == "__main__":
    solution = sobspec.solve(
        problem, end=5, norm=["V/eps", "eps"], checks={"norm": {"conserved": 1e-11}}
    )
    print(solution)
    print("Hamiltonian:", solution.norms["norm"][-1] ** 2)
