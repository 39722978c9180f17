"""py-pde on a box. Its compiled operators are kept, so only the first call pays for Numba."""

from importlib.metadata import version

import numpy as np
import pde
from scipy.fft import fft, rfft
from scipy.interpolate import CubicSpline

from peers.fourier import evaluate, on_box
from peers.workloads import DRIFT, END, EPS, INITIAL, X

VERSION = version("py-pde")
COMPILED = {}


class Equation(pde.PDEBase):
    """A right-hand side on py-pde's operators, which spares compiling a whole expression."""

    def __init__(self, w, grid, spectral):
        super().__init__()
        self.complex_valued = w in ("W3", "W5")
        x = grid.axes_coords[0]
        padded = np.zeros(x.size + 2, complex if self.complex_valued else float)

        def operator(name, **options):
            key = w, name, x.size, x[0], spectral
            if key not in COMPILED:
                COMPILED[key] = grid.make_operator_no_bc(name, backend="numba", **options)
            compiled = COMPILED[key]

            def apply(u):
                padded[1:-1], out = u, np.empty(x.size, padded.dtype)
                compiled(padded, out)
                return out

            return apply

        laplace = operator("laplace", spectral=spectral)
        if w in ("W1", "W2"):
            slope, drift = operator("d_dx"), DRIFT[w]
            self.rate = lambda u: laplace(u) + drift * slope(x * u)
        else:
            potential = -1j * x * x / EPS
            self.rate = {
                "W3": lambda u: 1j * EPS * laplace(u) + potential * u,
                "W4": laplace,
                "W5": lambda u: 1j * (0.5 * laplace(u) + abs(u) ** 2 * u),
            }[w]

    def evolution_rate(self, state, t=0):
        return pde.ScalarField(state.grid, self.rate(state.data))


def solve(w, L, N, c, tolerance, spectral, **options):
    grid = pde.CartesianGrid([(c - L, c + L)], N, periodic=spectral)
    x = grid.axes_coords[0]
    options |= {"rtol": tolerance, "atol": tolerance / 10, "solver": "scipy", "backend": "numpy"}
    start = pde.ScalarField(grid, INITIAL[w](x))
    return x, Equation(w, grid, spectral).solve(start, END[w], tracker=None, **options).data


def differences(w, L, cells, tolerance, c):
    x, u = solve(w, L, cells, c, tolerance, False, method="LSODA", lband=1, uband=1)
    return on_box(CubicSpline(x, u), X, L, c)


def spectral(w, L, N, tolerance, c):
    """The Laplacian by FFT, for which py-pde needs rocket-fft."""
    _, u = solve(w, L, N, c, tolerance, True, method="DOP853")
    real = np.isrealobj(u)
    return evaluate((rfft if real else fft)(u), X, L, N, c + L / N, real)
