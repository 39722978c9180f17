"""Coefficients in a large basis on the line: bands and products in place of dense matrices."""

import numpy as np
import pytest

import sobspec
from sobspec._bases import products
from sobspec._bases.fourier import FOURIER
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._bases.matrices.band import Band, adjoint, apply, block, dense
from sobspec._bases.matrices.matrix_free import MatrixFree

NO_MARKS = np.empty(0)


def bump(width):
    return lambda y: (1 + 0.5j * np.tanh(y / width)) * np.exp(-((y / width) ** 2))


def assert_same_products(matrix, truth):
    vectors = np.random.default_rng(0).standard_normal((2, len(truth)))
    assert np.abs(apply(matrix, vectors) - vectors @ truth.T).max() < 1e-12
    assert np.abs(apply(adjoint(matrix), vectors) - vectors @ truth.conj()).max() < 1e-12


@pytest.mark.parametrize(
    ("family", "f", "kind"),
    [
        (FOURIER, lambda y: np.exp(1j * np.sin(y)), Band),
        (FOURIER, bump(0.1), MatrixFree),
        (LAGUERRE, lambda y: 1 / (1 + 3 * y * y), Band),
        (LAGUERRE, bump(0.1), MatrixFree),
        (HERMITE, lambda y: np.exp(0.05j * y), Band),
        (HERMITE, bump(0.3), MatrixFree),  # by a table on a few nodes
        (HERMITE, lambda y: np.exp(3j * y), MatrixFree),  # by the recurrence
        (HERMITE, lambda y: np.exp(-np.abs(y)), MatrixFree),  # on panels
    ],
)
def test_each_form_is_the_dense_matrix(family, f, kind, monkeypatch):
    monkeypatch.setattr(products, "_BY_TABLE_FROM", 0)
    monkeypatch.setattr(products, "_BY_RECURRENCE_FROM", 0)
    matrix = family.large_multiplication(f, 300, np.zeros(1))
    assert isinstance(matrix, kind)
    assert_same_products(matrix, family.multiplication(f, 300, np.zeros(1)))


def test_a_bump_between_the_samples_is_not_taken_for_a_band():
    def f(y):
        return 1 + np.exp(-(((y - 0.123) / 1e-3) ** 2))

    assert HERMITE.large_multiplication(f, 300, 0.123 + np.linspace(-5e-3, 5e-3, 5)) is None


def test_sums_products_and_blocks_stay_free_of_a_matrix():
    a, b = (LAGUERRE.large_multiplication(bump(width), 120, NO_MARKS) for width in (0.05, 0.1))
    d = LAGUERRE.derivative(120) * 0.01

    def combined(a, b, d):
        return block(d @ (a @ (b @ d)) * 2j + d + b, slice(5, 115))

    matrix = combined(a, b, d)
    assert isinstance(matrix, MatrixFree)
    assert_same_products(matrix, combined(*map(dense, (a, b, d))))


@pytest.mark.parametrize(("family", "scale"), [("laguerre", 30), ("fourier", 12)])
def test_a_bound_state_turns_without_a_dense_matrix(family, scale, monkeypatch):
    def small_only(diagonals):
        assert len(diagonals) < 800
        return products.dense_toeplitz(diagonals)

    monkeypatch.setattr(f"sobspec._bases.{family}.dense_toeplitz", small_only)
    monkeypatch.delattr(MatrixFree, "dense")
    problem = sobspec.Problem("i*u_t = -u_xx - 2*sech(x)^2*u", initial="sech(x)")
    basis, x = {"family": family, "size": 800, "scale": scale}, np.linspace(-5, 5, 11)
    steps = {"method": "gauss", "order": 4, "step": 0.02, "snapshots": 1}
    solution = sobspec.solve(problem, 0.04, basis=basis, **steps)
    assert np.abs(solution(x) - np.exp(0.04j) / np.cosh(x)).max() < 1e-9


def test_the_growth_rate_is_the_top_eigenvalue():
    problem = sobspec.Problem("u_t = u_xx + 2*sech(x)^2*u", initial="sech(x)")
    basis = {"family": "laguerre", "size": 800, "scale": 20}
    solution = sobspec.solve(problem, 0.01, basis=basis, norm="L2", snapshots=1)
    assert solution.growth_rate == pytest.approx(1, abs=1e-8)
