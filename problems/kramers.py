"""Kramers' equation in a harmonic well: the density spirals in to the Maxwell–Boltzmann state."""

import sobspec

problem = sobspec.Problem(
    "p_t = -v*p_x + x*p_v + gamma*(dv(v*p) + p_vv)",
    initial="exp(-(x - 3)^2 - v^2)/pi",
    parameters={"gamma": 1},
    coordinates=["x", "v"],
)

if __name__ == "__main__":
    solution = sobspec.solve(problem, end=5, checks={"mass": "conserved"})
    print(solution)
    print("p(0, 0), which tends to 1/(2π):", solution(0, 0))
