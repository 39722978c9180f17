"""The paper's closed forms, as docs/errata.md corrects them."""

import mpmath
import numpy as np
import pytest
from numpy import pi, sqrt
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose
from scipy.special import eval_hermite, factorial, jv, spherical_jn

from sobspec import Basis

X = np.array([-4.2, -0.6, 0.0, 0.3, 1.7])
N = np.arange(6)


def close(actual, desired):
    assert_allclose(actual, desired, 0, 1e-13)


def hermite_functions(x):
    x = x[:, None]
    return eval_hermite(N, -x) * np.exp(-x * x / 2) / sqrt(2.0**N * factorial(N) * sqrt(pi))


def test_hermite_second_kind():
    basis = Basis("hermite", 6)
    numerators = [
        [1],
        [0, -1],
        [-1, 0, 6],
        [0, 9, 0, -10],
        [45, 0, -156, 0, 76],
        [0, -405, 0, 580, 0, -156],
    ]
    factors = sqrt([2 / 3, 4 / 5, 1 / 57, 2 / 585, 1 / 39444, 1 / 476190]) / pi**0.25
    close(basis(X), np.array([polyval(X, p) * np.exp(-X * X / 2) for p in numerators]).T * factors)
    close(basis.b**2, [5 / 6, 19 / 15, 351 / 190, 1730 / 741, 38665 / 13494, 236925 / 70411])
    fifth = 2 * sqrt(52910) / 2035 / pi**0.25 * polyval(X, [0, 335 / 52, 0, -245 / 39, 0, 1])
    close(basis.polynomials(X)[:, 5], fifth)
    diagonal = sqrt([3 / 2, 5 / 2, 19 / 6, 39 / 10, 173 / 38, 407 / 78])
    below = -sqrt([1 / 3, 3 / 5, 18 / 19, 50 / 39])
    close(basis.connection_matrix().toarray(), np.diag(diagonal) + np.diag(below, -2))


@pytest.mark.parametrize("sigma", [0.25, 0.75])
def test_hermite_infinity(sigma):
    factors = ((1 - sigma) / (1 + sigma)) ** (N / 2) / sqrt(1 + sigma)
    growth = np.exp(sigma * X * X / (2 - 2 * sigma**2))[:, None]
    expected = factors * hermite_functions(X / sqrt(1 - sigma**2)) * growth
    basis, stretch = Basis("hermite_infinity", 6, sigma=sigma), sqrt(1 + sigma)
    close(basis(X), expected)
    parent = hermite_functions(X / stretch) / sqrt(stretch)
    close(basis.connection_matrix() @ expected.T, parent.T)
    close(basis.connection_matrix(inverse=True) @ parent.T, expected.T)


def test_shifted_hermite():
    expected = np.exp(1.5j * X)[:, None] * hermite_functions(X)
    close(Basis("shifted_hermite", 6, norm="L2", rho=1.5)(X), expected)


def test_a_linear_phase_gives_a_gaussian_times_polynomials():
    gamma, delta, x = 0.8, 1.1, np.linspace(-1, 2, 12)
    basis = Basis("custom", 4, weight=f"exp(-xi^2/{2 * gamma})", phase=f"-{delta / 2 / gamma}*xi")
    ratios = basis(x) / np.exp(-gamma * x * x + delta * x)[:, None]
    assert ratios.dtype == float
    for n in range(4):
        close(np.diff(ratios[:, n], n + 1), 0)
        assert np.abs(np.diff(ratios[:, n], n)).min() > 1e-3


def test_bilateral_laguerre():
    x = np.r_[X, 300.0]
    numerators = [
        2 / sqrt(3) * polyval(x, [1]),
        -16 / sqrt(26) * x,
        2 / sqrt(1167) * polyval(x * x, [1, 248, 208]),
        -16 / sqrt(23179) * x * polyval(x * x, [-21, 456, 496]),
        2 / sqrt(309347971) * polyval(x * x, [2925, -128784, 1703264, 3029760, 1369344]),
        -16 / sqrt(22678864934) * x * polyval(x * x, [25749, -1017424, 5715040, 13510400, 7744768]),
    ]
    expected = np.transpose(numerators) / sqrt(pi) / (1 + 4 * x[:, None] ** 2) ** (N + 1)
    close(Basis("bilateral_laguerre", 6)(x), expected)


def test_bessel_functions():
    x, n = np.r_[X, -77.7, 250.0, 1e4, 1e9][:, None], np.arange(300)
    expected = sqrt((2 * n + 1) / pi) * spherical_jn(n, -x)
    close(Basis("legendre", 300, norm="L2")(x[:, 0]), expected)
    assert_allclose(Basis("legendre", 6, norm="L2")(1e9), expected[-1, :6], 1e-9)
    close(Basis("chebyshev", 6)(x[:, 0]), (-1) ** N * jv(N, x) / sqrt(1 + (N == 0)))
    for s in (1, 3, 20):
        mass = sum(1 / (order + 0.5) for order in range(s + 1))
        close(Basis("legendre", 1, norm=f"H{s}")(X)[:, 0], sqrt(2 / pi / mass) * np.sinc(X / pi))


def test_ultraspherical_at_large_x():
    x, n = np.array([0.4, 35.0, 2e3, 1e6])[:, None], np.arange(2)
    # For degrees 0 and 1, p_n √w is a Gegenbauer polynomial times its own weight.
    expected = (-1) ** n * sqrt(pi / 2) * sqrt([3 / 4, 15 / 4]) * jv(n + 1, x) / x
    assert_allclose(Basis("ultraspherical", 2, norm="L2", alpha=1)(x[:, 0]), expected, 1e-9)


def test_malmquist_takenaka():
    n, z = np.arange(-4, 4), X[:, None]
    parent = sqrt(2 / pi) * 1j**n * (1 + 2j * z) ** n / (1 - 2j * z) ** (n + 1)
    basis = Basis("malmquist_takenaka", 8, norm="L2")
    close(basis(X), parent)
    close([basis.b, basis.c], [n + 1, 2 * n + 1])
    mix = np.array([[1, 0, 0, 0], [-4, 3, 0, 0], [34, -40, 29, 0], [-480, 762, -804, 559]])
    plain = parent[:, 4:] / 1j ** n[4:]
    expected = plain @ mix.T * 1j ** n[4:] / sqrt([3, 87, 16211, 9812127])
    close(Basis("laguerre", 8)(X), np.c_[-1j * expected[:, ::-1].conj(), expected])


@pytest.mark.parametrize("x", [-2.0, 0.0, 0.7])
def test_struve_weber(x):
    with mpmath.workdps(25):
        z = mpmath.mpc(0.5, -x)
        series = mpmath.taylor(lambda z: mpmath.bessely(0, z) - mpmath.struveh(0, z), z, 3)
        sums = [sum(mpmath.binomial(n, k) * series[k] for k in range(n + 1)) for n in range(4)]
    expected = -sqrt(2 * pi) / 4 * (-1j) ** np.arange(4) * np.array(sums, complex)
    close(Basis("laguerre", 8, kind="first")(x), np.r_[-1j * expected[::-1].conj(), expected])
