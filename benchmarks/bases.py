"""Costs of the bases, as a Markdown table: python benchmarks/bases.py"""

import time
import tracemalloc

import numpy as np

from sobspec import Basis

FAMILIES = {
    "hermite": {},
    "laguerre": {},
    "shifted_hermite": {"rho": 1},
    "hermite_infinity": {"sigma": 0.5},
    "bilateral_laguerre": {},
    "legendre": {},
    "ultraspherical": {"alpha": 1},
    "chebyshev": {},
    "custom": {"weight": "(1 - xi)^2*exp(-xi^2)"},
}


def seconds(work, *args, **kwargs):
    start = time.perf_counter()
    work(*args, **kwargs)
    return time.perf_counter() - start


def first_use():
    """Building each family at size 64 and evaluating it at 1000 points, with nothing cached."""
    x = np.linspace(-30, 30, 1000)
    Basis("legendre", 2, kind="first", norm="H3")(x[:1])  # the imports

    def use(family, kind):
        Basis(family, 64, kind=kind, **FAMILIES[family])(x)

    for family in FAMILIES:
        times = " / ".join(f"{1e3 * seconds(use, family, k):.0f}" for k in ("first", "second"))
        yield f"{family}: size 64 at 1000 points, first / second kind", f"{times} ms"


def expansion(basis):
    """The least time of an expansion, without that spent in the function, and of one FFT."""
    sampling, data, best = [], np.ones(basis.size, complex), np.full(2, np.inf)

    def f(x):
        start = time.perf_counter()
        values = 1 / (1 + x * x)
        sampling.append(time.perf_counter() - start)
        return values

    for _ in range(7):
        sampling.clear()
        whole = seconds(basis.expand, f)
        best = np.minimum(best, [whole - sum(sampling), seconds(np.fft.fft, data)])
    return best


def laguerre():
    for power in (14, 16, 18, 20):
        n = 2**power
        building = seconds(lambda n: Basis("laguerre", n).connection_matrix(), n)
        yield f"laguerre H¹ connection matrix, n = 2^{power}", f"{1e9 * building / n:.0f} ns × n"
        spent, fft = expansion(Basis("laguerre", n))
        cost = f"{1e9 * spent / (n * power):.1f} ns × n log₂ n, {spent / fft:.1f} FFTs"
        yield f"laguerre H¹ expansion, n = 2^{power}", cost


def hermite():
    tracemalloc.start()
    Basis("hermite", 16384).expand("1/cosh(x)")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield "hermite H¹ expansion, n = 16384: peak of allocated memory", f"{peak / 1e6:.0f} MB"


if __name__ == "__main__":
    print("| Work | Cost |\n|---|---|")
    for part in (first_use, laguerre, hermite):
        for row in part():
            print(f"| {' | '.join(row)} |", flush=True)
