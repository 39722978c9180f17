"""The order of each method on a mesh, with fixed steps in a fixed box."""

import numpy as np
import pytest
from scipy import linalg

import sobspec
from sobspec import Problem

pytestmark = pytest.mark.filterwarnings("ignore::sobspec.AccuracyWarning")

X = np.linspace(-4, 4, 81)
BOX = {"family": "fourier", "size": 64, "scale": 3.2, "center": 0}


def observed_order(problem, exact, method, order, count, end=1.0, basis=BOX):
    def error(steps):
        options = {"method": method, "order": order, "basis": basis, "snapshots": 1}
        return np.abs(sobspec.solve(problem, end, step=end / steps, **options)(X) - exact).max()

    return np.log(error(count) / error(count * 3 // 2)) / np.log(1.5)


@pytest.mark.parametrize(("order", "count"), [(2, 20), (4, 32), (6, 6), (8, 8)])
def test_splitting_with_a_nonlinear_phase_and_a_clock(order, count):
    """A Gaussian solves the logarithmic equation, and a uniform force only moves it."""
    equation = "i*u_t = -u_xx/2 - log(abs(u)^2 + 1e-300)*u/2 - cos(t)*x*u"
    t = 2.0
    center, momentum = 1 - np.cos(t), np.sin(t)
    phase = momentum * X - t / 2 - (t / 2 - np.sin(2 * t) / 4) / 2
    exact = np.exp(-((X - center) ** 2) / 2 + 1j * phase)
    found = observed_order(Problem(equation, "exp(-x^2/2)"), exact, "splitting", order, count, t)
    assert found == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(("order", "count"), [(4, 16), (6, 16)])
def test_splitting_under_dispersion_of_third_order(order, count):
    """Against the exponential of a collocation matrix on the same nodes."""
    n, scale = 32, 3.2
    x, k = scale * np.pi / n * (2 * np.arange(n) + 1 - n), np.fft.fftfreq(n, scale / n)
    matrix = np.fft.ifft(-0.2j * k[:, None] ** 3 * np.fft.fft(np.eye(n), axis=0), axis=0)
    values = linalg.expm(matrix - 3j * np.diag(np.exp(-x * x / 4))) @ np.exp(-x * x / 4)
    exact = np.exp(1j * np.outer(X - x[0], k)) @ np.fft.fft(values) / n
    problem = Problem("u_t = 0.2*u_xxx - 3*i*exp(-x^2/4)*u", "exp(-x^2/4)")
    found = observed_order(problem, exact, "splitting", order, count, basis=BOX | {"size": n})
    assert found == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(("order", "count"), [(2, 40), (4, 30), (6, 16), (8, 10)])
def test_etd_with_a_flux_and_a_source(order, count):
    """The source is what makes exp(−x²/2) cos 3t a solution of Burgers' equation."""
    g = "exp(-x^2/2)"
    source = f"-3*sin(3*t)*{g} - 0.02*(x^2 - 1)*cos(3*t)*{g} - x*(cos(3*t)*{g})^2"
    problem = Problem(f"u_t = 0.02*u_xx - u*u_x + ({source})", g)
    exact = np.exp(-X * X / 2) * np.cos(3)
    basis = BOX | {"size": 96, "scale": 2.8}
    assert observed_order(problem, exact, "etd", order, count, basis=basis) == pytest.approx(
        order, abs=0.2
    )
