"""Orthonormality and φ′ = Dφ, by quadrature and differentiation that share nothing with ours."""

from collections import Counter

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import roots_jacobi, roots_legendre

from sobspec import Basis

SCALE, CENTER = 1.3, -0.7
FAMILIES = {
    "hermite": {},
    "shifted_hermite": {"rho": 1},
    "laguerre": {},
    "bilateral_laguerre": {},
    "legendre": {},
    "ultraspherical": {"alpha": 1},
    "custom": {"weight": "(1 - xi)^2*exp(-xi^2)"},
}


def composite(edges, points=40):
    nodes, weights = roots_legendre(points)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def spectral_rule(family):
    """Nodes ξ·SCALE and weights for the family's mollifier, and that mollifier."""
    if family in ("legendre", "ultraspherical"):
        angle, weights = composite(np.linspace(0, np.pi, 9))
        xi = -np.cos(angle)
        return xi, weights * np.sin(angle), np.sin(angle) ** (family != "legendre")
    if "laguerre" in family:
        side = np.r_[0.25, 0.5, 1:8, 8:400:4]
        xi, weights = composite(np.r_[-side[::-1], 0, side], 32)
        return xi, weights, np.exp(-np.abs(xi) / 2)
    xi, weights = composite(np.arange(-18.0, 19))
    gaussian = np.exp(-((xi - (family == "shifted_hermite")) ** 2) / 2)
    return xi, weights, gaussian * np.abs(1 - xi) ** (family == "custom")


@pytest.mark.parametrize("s", range(4))
@pytest.mark.parametrize("kind", ["first", "second"])
@pytest.mark.parametrize("family", FAMILIES)
def test_orthonormal_with_tridiagonal_derivative(family, kind, s):
    options = {"norm": f"H{s}", "kind": kind, "scale": SCALE, "center": CENTER}
    basis = Basis(family, 64, **options, **FAMILIES[family])
    xi, weights, g = spectral_rule(family)
    k, weights = xi / SCALE, weights / SCALE
    v = sum(k ** (2 * order) for order in range(s + 1))
    g = SCALE**0.5 * g / (np.sqrt(v) if kind == "first" else 1)
    assert_allclose(basis.mollifier(k), g, 0, 1e-10)
    spectra = basis.polynomials(k) * g[:, None] * 1j ** (basis.indices % 4)
    # By Parseval's theorem this is the Gram matrix of the Fourier integrals that follow.
    assert_allclose((spectra.conj().T * (v * weights)) @ spectra, np.eye(64), 0, 1e-12)
    x = np.array([-5.1, -0.9, 0.0, 2.3])
    waves = np.exp(1j * np.outer(x - CENTER, k)) * weights / np.sqrt(2 * np.pi)
    values, slopes = waves @ spectra, (waves * 1j * k) @ spectra
    assert_allclose(basis(x), values, 0, 1e-12)
    assert_allclose(basis(x, derivative=1), slopes, 0, 1e-10)
    matrix = basis.differentiation_matrix()
    inner = slice(family == "laguerre", -1)
    assert_allclose((matrix @ values.T).T[:, inner], slopes[:, inner], 0, 1e-10)
    assert abs(matrix + matrix.conj().T).max() == 0
    assert basis.orthonormality_defect() < 1e-12


@pytest.mark.parametrize("weights", [[1, 1], [1, 1, 1, 1], [0, 1], [2, 0, 0.5], [1, 2, 1]])
@pytest.mark.parametrize(
    ("family", "kind"), [("hermite", "second"), ("laguerre", "second"), ("hermite", "first")]
)
def test_gram_matrix_in_x(family, kind, weights):
    if kind == "first" and not weights[0]:
        kind, family = "second", "bilateral_laguerre"
    basis = Basis(family, 64, norm=weights, kind=kind, scale=SCALE, center=CENTER)
    if family == "hermite":
        x = np.arange(-60, 60, 0.15)
        quadrature = np.full(len(x), 0.15)
    else:
        angle = np.pi * (np.arange(200) - 99.5) / 200
        x, quadrature = CENTER + SCALE * np.tan(angle) / 2, SCALE * np.pi / 400 / np.cos(angle) ** 2
    tables = [basis(x, derivative=order) for order in range(len(weights))]
    gram = sum(v * (t.conj().T * quadrature) @ t for v, t in zip(weights, tables, strict=True))
    assert_allclose(gram, np.eye(64), 0, 1e-10)


def test_hermite_infinity_is_orthonormal_in_x():
    basis = Basis("hermite_infinity", 12, sigma=0.25, scale=SCALE, center=CENTER)
    x = np.arange(-25, 25, 0.2)
    gram, factor = 0, 0.2
    for order in range(40):
        table = basis(x, derivative=order)
        gram, factor = gram + factor * table.T @ table, factor * 0.25 / (order + 1)
    assert_allclose(gram, np.eye(12), 0, 1e-11)


def test_derivatives_match_differences():
    for family, options in {
        **FAMILIES,
        "chebyshev": {},
        "hermite_infinity": {"sigma": 0.5},
    }.items():
        basis, x, h = Basis(family, 7, scale=2, **options), np.array([-1.0, 0.4]), 1e-4
        second = (basis(x + h) - 2 * basis(x) + basis(x - h)) / h**2
        assert_allclose(basis(x, derivative=2), second, 0, 1e-5)
        a = np.arange(7.0)
        assert_allclose(basis.evaluate(a, x, derivative=2), second @ a, 0, 1e-4)


K = np.arange(1.0, 1001)


@pytest.mark.parametrize(
    ("family", "options", "b"),
    [
        ("hermite", {"kind": "first", "norm": "H2"}, np.sqrt(K / 2)),
        ("legendre", {"kind": "first"}, K / np.sqrt(4 * K * K - 1)),
        ("custom", {"weight": "sech(pi*xi/2)", "norm": "L2"}, K),
        (
            "custom",
            {"weight": "exp(-xi)/sqrt(xi)", "support": [0, np.inf], "norm": "L2"},
            np.sqrt(K * (K - 0.5)),
        ),
    ],
)
def test_classical_recurrences_at_size_1000(family, options, b):
    assert_allclose(Basis(family, 1000, **options).b, b, 1e-13)


def test_second_kind_recurrence_at_size_1000():
    """Against the Cholesky factor of v(J) in 60 digits, where doubles would lose them all."""

    def column(j):
        """Column j of v(J), in whole numbers."""
        power, total = Counter({j: 1}), Counter()
        for order in range(7):
            total.update({} if order % 2 else power)
            power = Counter(
                {
                    i: i * power[i - 1] + (2 * i + 1) * power[i] + (i + 1) * power[i + 1]
                    for i in range(max(j - 7, 0), j + 8)
                }
            )
        return total

    matrix = [column(j) for j in range(1001)]
    with mpmath.workdps(60):
        factor = {}
        for i in range(1001):
            for j in range(max(i - 6, 0), i + 1):
                rest = matrix[i][j] - sum(
                    factor[i, k] * factor[j, k] for k in range(max(i - 6, 0), j)
                )
                factor[i, j] = mpmath.sqrt(rest) if i == j else rest / factor[j, j]
        b = [float((i + 1) * factor[i + 1, i + 1] / factor[i, i]) for i in range(1000)]
    assert_allclose(Basis("laguerre", 2000, norm="H3").b[1000:], b, 1e-13)


def test_a_singular_weight_against_gauss_jacobi():
    basis = Basis("custom", 40, weight="(1 - xi)^0.3*(1 + xi)^(-0.7)", support=[-1, 1])
    xi, weights = roots_jacobi(50, 0.3, -0.7)
    p = basis.polynomials(xi)
    assert_allclose((p.T * weights * (1 + xi * xi)) @ p, np.eye(40), 0, 1e-11)
    xi, weights = roots_jacobi(100, 0.15, -0.35)
    x = np.array([-40.0, 3.0])
    waves = np.exp(1j * np.outer(x, xi)) * weights / np.sqrt(2 * np.pi)
    assert_allclose(basis(x), waves @ basis.polynomials(xi) * 1j ** np.arange(40), 0, 1e-11)
