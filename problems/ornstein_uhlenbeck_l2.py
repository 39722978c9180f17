"""On a basis that is far too small, the H¹ norm rises if tested in L², and decays if in H¹."""

import warnings

import numpy as np

import sobspec

problem = sobspec.Problem("u_t = u_xx - a*dx(x*u)", initial="exp(-(x - 3)^2)", parameters={"a": 5})

if __name__ == "__main__":
    warnings.simplefilter("ignore", sobspec.AccuracyWarning)  # neither run is resolved
    basis = {"family": "hermite", "size": 32, "scale": 0.7, "center": 0}
    for norm in ("H1", "L2"):
        solution = sobspec.solve(problem, end=0.2, step=0.002, norm=norm, basis=basis)
        rises = np.diff(solution.norms["H1"]) > 0
        print(f"tested in {norm}, the H¹ norm rises in {rises.sum()} of {rises.size} intervals")
