"""A European put under Black and Scholes, in x = log(price/strike) and the time left."""

import sobspec

problem = sobspec.Problem(
    "u_t = sigma^2/2*u_xx + (r - sigma^2/2)*u_x - r*u",
    initial="max(1 - exp(x), 0)",
    parameters={"sigma": 0.3, "r": 0.05},
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=2, snapshots=1)
    print(solution)
    print("at the money, in units of the strike:", solution(0.0))
