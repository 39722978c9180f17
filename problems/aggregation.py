"""Aggregation–diffusion: a swarm contracts, and absorbs one that is too small to hold together."""

import sobspec

problem = sobspec.Problem(
    "p_t = D*p_xx + dx(p*dx(convolve(W, p)))",
    initial="exp(-(x + 2)^2) + exp(-(x - 2)^2)/2",
    parameters={"D": 0.2, "W": "-exp(-abs(x))"},
)

if __name__ == "__main__":
    solution = sobspec.solve(
        problem,
        end=20,
        tolerance=1e-6,
        integrals={"moment": "x*p", "interaction": "p*convolve(W, p)/2"},
        checks={"mass": "conserved", "moment": "conserved"},
    )
    print(solution)
    print("the energy of interaction, first and last:", solution.integrals["interaction"][[0, -1]])
