"""The lowest energy levels and states of the quartic oscillator."""

import sobspec

problem = sobspec.Problem("E*u = -u_xx + x^4*u")

if __name__ == "__main__":
    solution = sobspec.eigen(problem, count=6)
    print(solution)
    print("the ground state at x = 0:", solution[0](0))
