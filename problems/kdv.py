"""Korteweg–de Vries: one hump splits into two solitons, of heights 2 and 1/2."""

import numpy as np

import sobspec

problem = sobspec.Problem("u_t = -6*u*u_x - u_xxx", initial="1.5*sech(x/2)^2")

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=3, tolerance=1e-6, checks={"L2": "conserved"})
    print(solution)
    print("height of the leading soliton:", solution(np.linspace(10, 16, 601)).max())
