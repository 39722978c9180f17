"""Heat with algebraic tails, and every choice made by hand."""

import sobspec

problem = sobspec.Problem("u_t = u_xx", initial="1/(1 + x^2)")

if __name__ == "__main__":
    solution = sobspec.solve(
        problem,
        end=1,
        step=0.01,
        method="radau",
        order=9,
        norm="H1",
        basis={"family": "laguerre", "size": 128, "scale": 4, "center": 0, "carrier": 0},
    )
    print(solution)
    print("u at x = 0, 10 and 100:", solution([0, 10, 100]))
