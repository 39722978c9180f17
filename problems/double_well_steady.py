"""The steady state of Fokker–Planck in a tilted double well: Boltzmann's exp(−V/D)."""

import sobspec

problem = sobspec.Problem(
    "p_t = dx(V_x*p) + D*p_xx",
    parameters={"V": "x^4/4 - x^2/2 + x/20", "D": 0.1},
)

if __name__ == "__main__":
    solution = sobspec.steady(problem, mass=1)
    print(solution)
    print("p(−1)/p(1), which is e:", solution(-1) / solution(1))
