import numpy as np
import pytest
from numpy.testing import assert_allclose

from sobspec import AccuracyWarning, Basis, InputError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("family", "size", "options"),
    [
        *[("hermite", size, {}) for size in (1, 171, 207, 372, 766, 4096)],
        ("hermite", 20, {"kind": "first", "norm": "H2"}),
        ("laguerre", 33, {"norm": [1, 0.5, 0.1]}),
        ("laguerre", 9, {"kind": "first"}),
        ("shifted_hermite", 20, {"rho": -2}),
        ("hermite_infinity", 9, {"sigma": 0.3}),
        ("bilateral_laguerre", 9, {}),
        ("legendre", 9, {}),
    ],
)
def test_round_trip(family, size, options):
    basis = (
        Basis(family, size, scale=0.8, center=0.3, **options) if size < 100 else Basis(family, size)
    )
    a = np.random.default_rng(size).normal(size=size)
    assert_allclose(basis.expand(lambda x: basis.evaluate(a, x)), a, 0, 1e-12)
    assert np.isfinite(basis([-1e300, 1000.0, np.inf])).all()


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("hermite", {}),
        ("laguerre", {}),
        ("legendre", {}),
        ("shifted_hermite", {"rho": 1, "kind": "first"}),
    ],
)
def test_coefficients_are_sobolev_inner_products_even_when_unresolved(family, options):
    basis, x = Basis(family, 8, scale=1.4, center=0.5, **options), np.arange(-8, 8, 0.02)
    f = np.exp(-2 * x * x)
    expected = 0.02 * (f @ basis(x).conj() - 4 * x * f @ basis(x, derivative=1).conj())
    with pytest.warns(AccuracyWarning):
        assert_allclose(basis.expand("exp(-2*x^2)"), expected, 0, 1e-13)


def test_long_laguerre_expansion():
    basis, x = Basis("laguerre", 2**16 + 1), np.array([-300.0, 0.1, 2.0])
    a = basis.expand(lambda t: 1 / (1 + (t - 1) ** 2))
    assert_allclose(basis.evaluate(a, x), 1 / (1 + (x - 1) ** 2), 0, 1e-15 * basis.size)
    assert_allclose(np.vdot(a, a), 3 * np.pi / 4, 1e-12)
    with pytest.warns(AccuracyWarning, match="does not resolve"):
        basis.expand("abs(x) < 1")


@pytest.mark.parametrize(
    ("family", "options", "f"),
    [("legendre", {}, "sin(x - 1)/(x - 1)"), ("hermite_infinity", {"sigma": 0.5}, "exp(-x^2/2)")],
)
def test_real_data_give_a_real_convergent_series(family, options, f):
    basis, x = Basis(family, 64, **options), np.linspace(-5.1, 5, 9)
    exact = np.sinc((x - 1) / np.pi) if family == "legendre" else np.exp(-x * x / 2)
    values = basis.evaluate(basis.expand(f), x)
    assert values.dtype == float
    assert_allclose(values, exact, 0, 1e-13)


def test_what_the_series_misses_is_reported():
    with pytest.warns(AccuracyWarning, match="0.4 of the function"):  # √erfc(1)
        Basis("legendre", 16).expand("exp(-x^2/2)")
    with pytest.warns(AccuracyWarning, match="does not resolve"):
        Basis("hermite", 64).expand("exp(-x^2) + exp(-(x - 200)^2)")
    with pytest.raises(InputError, match="not square-integrable"):
        Basis("laguerre", 16).expand(np.tanh)
    with pytest.raises(InputError, match="no Sobolev space"):
        Basis("chebyshev", 16).expand("exp(-x^2)")


@pytest.mark.parametrize(
    ("family", "size"), [("hermite", 9), ("laguerre", 9), ("laguerre", 2), ("legendre", 9)]
)
def test_connection_matrices(family, size):
    x, basis = np.linspace(-2, 3, 7), Basis(family, size, norm="H2", scale=2)
    parent = Basis(family, size, norm="L2", scale=2)(x).T
    assert_allclose(basis.connection_matrix() @ basis(x).T, parent, 0, 1e-12)
    assert_allclose(basis.connection_matrix(inverse=True) @ parent, basis(x).T, 0, 1e-13)


def test_shapes_broadcast():
    basis = Basis("laguerre", 5)
    assert list(basis.indices) == [-2, -1, 0, 1, 2]
    assert basis(0.5).shape == (5,)
    assert basis([]).shape == Basis("legendre", 5)([]).shape == (0, 5)
    assert basis.evaluate(np.ones((2, 5)), np.ones((3, 4))).shape == (2, 3, 4)
    assert repr(basis) == "Basis('laguerre', 5, norm='H1', kind='second')"
