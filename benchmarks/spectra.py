"""Spectra beside pyslise and tuned scripts: python benchmarks/spectra.py [WORD]

Only the problems whose names hold WORD are run. Times are the least CPU time of three, with
sobspec's tables forgotten before each. sobspec gets the equation, the count and the tolerance 1e-8,
and converges the eigenfunctions too. The others are given their interval or their scale, and only
their eigenvalues have to meet that tolerance. The exit status is 1 if an eigenvalue is wrong.
The first table needs `pip install pyslise`.
"""

import os
import sys
import time
from functools import reduce

from harness import ONE_THREAD, figure, hardware, table

os.environ.update(ONE_THREAD)

import numpy as np
from scipy import sparse
from scipy.linalg import eigh, eigh_tridiagonal
from scipy.sparse.linalg import LinearOperator, eigsh

import sobspec
from sobspec._bases import tables

TOLERANCE = 1e-8
MATH = {name: getattr(np, name) for name in ("exp", "sqrt", "cosh", "cos")}

# The potential of −u″ + V u, the count, and pyslise's interval. On a long one it loses deep levels,
# so there it gets one for each range of indices.
LINE = {
    "harmonic, 50": ("x**2", 50, (-14, 14)),
    "quartic, 10": ("x**4", 10, (-5, 5)),
    "quartic, 100": ("x**4", 100, (-7.5, 7.5)),
    "double well, 20": ("(x**2 - 4)**2 + x/2", 20, (-5.5, 5.5)),
    "Pöschl–Teller, 10": ("-110/cosh(x)**2", 10, (-16, 16)),
    "lattice in a trap, 20": ("x**2/4 + 5*cos(3*x)", 20, (-15, 15)),
    "Morse, 5": ("25*(exp(-2*x) - 2*exp(-x))", 5, (-2.5, 28)),
    "Morse, 60": (
        "8000*(1 - exp(-1.5*x))**2 - 8000",
        60,
        {(0, 30): (-0.7, 4), (30, 59): (-0.7, 13), (59, 60): (-0.7, 65)},
    ),
}
CLOSED_FORMS = {
    "harmonic, 50": 2.0 * np.arange(50) + 1,
    "Pöschl–Teller, 10": -((10.0 - np.arange(10)) ** 2),
    "Morse, 5": -((4.5 - np.arange(5)) ** 2),
    "Morse, 60": -((8000**0.5 - 1.5 * (np.arange(60) + 0.5)) ** 2),
}
HELIUM = "-2/sqrt(x**2 + 1) - 2/sqrt(y**2 + 1) + 1/sqrt((x - y)**2 + 1)"
# The potential of −aΔu + V u, that a, the count, the target, and the script's scale.
SPACE = {
    "model helium, 1": (HELIUM, 0.5, 1, None, 0.9),
    "x²y² in a trap, 6": ("x**2 + y**2 + x**2*y**2", 1, 6, None, 0.85),
    "x²y² in a trap, 4 near 30": ("x**2 + y**2 + x**2*y**2", 1, 4, 30, 0.85),
    "Gaussian dot, 3": ("-20*exp(-x**2 - y**2 - x*y)", 1, 3, None, 0.65),
    "Hénon–Heiles, 6 near 1": ("(x**2 + y**2)/2 + 0.1118*(x**2*y - y**3/3)", 0.5, 6, 1, 1),
    "coupled oscillators in space, 2": (
        "x**2 + y**2 + z**2 + x**2*y**2 + y**2*z**2 + x**2*z**2",
        *(1, 2, None, 0.8),
    ),
    "Gaussian dot in space, 1": ("-20*exp(-x**2 - y**2 - z**2 - x*y)", 1, 1, None, 0.62),
}


def timed(run):
    times = []
    for _ in range(3):
        tables._store.clear()
        start = time.process_time()
        values = np.asarray(run())
        times.append(time.process_time() - start)
    return min(times), values


def by_sobspec(potential, a, count, near):
    coordinates = [name for name in "xyz" if name in potential.replace("exp", "")]
    problem = sobspec.Problem(f"E*u = -{a}*laplacian(u) + ({potential})*u", None, None, coordinates)
    solution = sobspec.eigen(problem, count, near=near, tolerance=TOLERANCE)
    return solution.eigenvalues if solution.resolved else np.full(count, np.nan)


def by_pyslise(potential, count, interval, tolerance):
    import math

    from pyslise import Pyslise

    function = eval(f"lambda x: {potential}", dict(vars(math)))
    parts = interval if isinstance(interval, dict) else {(0, count): interval}
    return [
        value
        for indices, ends in parts.items()
        for _, value in Pyslise(function, *ends, tolerance).eigenvaluesByIndex(*indices, (0, 1))
    ]


def by_script(potential, a, count, near, scale, size, accuracy=0):
    """On the nodes of Hermite functions, where the potential is diagonal, by ARPACK."""
    names = [name for name in "xyz" if name in potential.replace("exp", "")]
    n = np.arange(size)
    nodes, turn = eigh_tridiagonal(np.zeros(size), np.sqrt(n[1:] / 2))
    beside = np.diag(np.sqrt(n[1:-1] * n[2:]) / 2, 2)
    kinetic = a / scale**2 * turn.T @ (np.diag(n + 0.5) - beside - beside.T) @ turn
    v = eval(potential, MATH, dict(zip(names, np.ix_(*[scale * nodes] * len(names)), strict=True)))
    start = np.random.default_rng(0).standard_normal(v.size)
    if near is not None:
        matrix = reduce(sparse.kronsum, [sparse.csr_array(kinetic)] * len(names))
        matrix = (matrix + sparse.diags_array(v.ravel())).tocsc()
        if v.size < 500:
            values = eigh(matrix.toarray(), eigvals_only=True)
        else:
            values = eigsh(matrix, count + 2, sigma=near, v0=start, return_eigenvectors=False)
        return values[np.argsort(np.abs(values - near))][:count]

    def apply(flat):
        u = flat.reshape(v.shape)
        image = v * u + u @ kinetic + kinetic @ u
        return image + (kinetic @ u.reshape(size, -1)).reshape(u.shape) if u.ndim == 3 else image

    operator = LinearOperator((v.size,) * 2, apply, dtype=float)
    options = {"which": "SA", "v0": start, "tol": accuracy, "return_eigenvectors": False}
    return np.sort(eigsh(operator, count, **options))


def error(values, exact):
    if len(values) != len(exact):
        return np.inf
    return np.abs(np.sort(values) / np.sort(exact) - 1).max()


def row(name, ours, theirs, exact):
    times = map(figure, (1e3 * ours[0], 1e3 * theirs[0], ours[0] / theirs[0]))
    return name, *times, error(ours[1], exact), error(theirs[1], exact)


def on_the_line(name, potential, count, interval):
    if (exact := CLOSED_FORMS.get(name)) is None:
        exact = by_pyslise(potential, count, [1.15 * end for end in interval], 1e-12)
    theirs = timed(lambda: by_pyslise(potential, count, interval, TOLERANCE))
    return row(name, timed(lambda: by_sobspec(potential, 1, count, None)), theirs, exact)


def in_space(name, *problem):
    """The script takes the least size that meets the tolerance, as a much larger one shows."""
    sizes = range(8, 28, 2) if "z" in problem[0] else range(12, 72, 4)
    exact = by_script(*problem, 28 if "z" in problem[0] else 40 if "Heiles" in name else 90)
    # A loose tolerance is enough for ARPACK, unless it then misses a multiple eigenvalue.
    settings = ((size, accuracy) for size in sizes for accuracy in (1e-6, 0))
    best = next(s for s in settings if error(by_script(*problem, *s), exact) < TOLERANCE)
    theirs = timed(lambda: by_script(*problem, *best))
    return row(name, timed(lambda: by_sobspec(*problem[:4])), theirs, exact)


def main(word=""):
    print(hardware(), end="\n\n")
    wrong = False
    for peer, measure, problems in ("pyslise", on_the_line, LINE), ("Script", in_space, SPACE):
        rows = [measure(name, *problem) for name, problem in problems.items() if word in name]
        header = "Problem, count", "sobspec, ms", f"{peer}, ms", "Ratio", "Our error", "Theirs"
        table(header, [(*r[:4], f"{r[4]:.0e}", f"{r[5]:.0e}") for r in rows])
        wrong |= not all(r[4] <= TOLERANCE for r in rows)
    return wrong


if __name__ == "__main__":
    sys.exit(__doc__ if len(sys.argv) > 2 or "-h" in sys.argv else main(*sys.argv[1:]))
