"""Nonlinear stationary states with closed forms, in random units and at random tolerances.

Usage: python benchmarks/nonlinear_accuracy.py [--seed SEED] [--count COUNT]
"""

import argparse
import time
import warnings

import numpy as np

import sobspec

Z = np.linspace(-15, 15, 301)


def sech(z):
    return 1 / np.cosh(z)


def soliton(random):
    """From a Gaussian of the wrong height and width. Its unstable eigenvalue is known too."""
    p, height, width = random.integers(2, 7), *random.uniform(0.5, 2, 2)
    state = ((p + 1) / 2 * sech((p - 1) * Z / 2) ** 2) ** (1 / (p - 1))
    equation = f"T*u_t = L^2*u_xx - u + u*(u/U)^{p - 1}"
    guess = f"{height * state.max()}*U*exp(-(z/{width * 2 / (p - 1) ** 0.5})^2)"
    return equation, guess, {"stability": {"count": 1}}, state, (p + 1) ** 2 / 4 - 1


def ground_state(random):
    """sech^s under a repulsion or an attraction, in the well that makes it exact."""
    s, g = random.uniform(1, 4), random.uniform(-1, 30)
    well = f"{s * (s + 1)}*sech(z)^2 + {g}*sech(z)^{2 * s}"
    mass = np.trapezoid(sech(Z) ** (2 * s), Z)
    equation = f"mu*T*u = -L^2*u_xx - ({well})*u + {g}*abs(u/U)^2*u"
    return equation, None, {"mass": f"{mass}*L*U^2"}, sech(Z) ** s, -s * s


def front(random):
    a, width = random.uniform(0.05, 0.95), random.uniform(1, 6)
    equation = f"T*u_t = L^2*u_xx + T*L*c*u_x + u*(1 - u/U)*(u/U - {a})"
    state = 1 / (1 + np.exp(Z / 2**0.5))
    return equation, f"U*(1 - tanh(z/{width}))/2", {"free": "c"}, state, (1 - 2 * a) / 2**0.5


def measured(kind, random):
    """The tolerance, the true error, the estimate, and whether the run counts as resolved."""
    equation, guess, options, state, number = kind(random)
    (L, T, U), tolerance = 10 ** random.uniform(-20, 20, 3), 10 ** random.uniform(-11, -4)
    problem = sobspec.Problem(equation, guess, {"L": L, "T": T, "U": U, "z": "x/L", "c": 0})
    task = sobspec.steady if guess else sobspec.eigen
    found = task(problem, tolerance=tolerance, **options)
    value = found.parameters["c"] if found.parameters else [*found.eigenvalues, np.nan][0]
    errors = np.abs(found(Z * L) / U - state).max() / state.max(), abs(value * T - number)
    error = max(errors[0], errors[1] / max(abs(number), 0.1))
    return tolerance, error, found.error_estimate, found.resolved


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=30, help="of each kind")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sobspec.AccuracyWarning)
    print("kind          resolved  wrong  largest error/tolerance  error/estimate  CPU s each")
    for kind in (soliton, ground_state, front):
        random, start = np.random.default_rng(arguments.seed), time.process_time()
        rows = np.array([measured(kind, random) for _ in range(arguments.count)])
        tolerance, error, estimate, _ = rows[rows[:, 3] > 0].T
        above_rounding = (error / estimate)[error > 1e-12].max(initial=0)
        print(
            f"{kind.__name__:14}{len(error):8}{(~(error <= tolerance)).sum():7}"
            f"{(error / tolerance).max():25.2f}{above_rounding:16.2f}"
            f"{(time.process_time() - start) / arguments.count:12.2f}"
        )
