"""Plane waves, in a box and on a circle, against quadrature and plain sums."""

import numpy as np
import pytest

from sobspec._bases import catalogue
from sobspec._bases.fourier import FOURIER, PERIODIC
from sobspec._bases.matrices.band import dense

NODES, WEIGHTS = (np.pi * part for part in np.polynomial.legendre.leggauss(200))


def waves(y, n):
    return np.exp(1j * np.outer(y, np.arange(n) - n // 2)) / np.sqrt(2 * np.pi)


def series(n):
    return np.random.default_rng(n).standard_normal((2, n, 2)) @ [1, 1j]


@pytest.mark.parametrize(("power", "order"), [(0, 1), (0, 2), (1, 0), (2, 1), (5, 2), (24, 0)])
@pytest.mark.parametrize("n", [7, 40])
def test_matrices(power, order, n):
    basis = waves(NODES, n)
    image = NODES[:, None] ** power * basis * (1j * (np.arange(n) - n // 2)) ** order
    exact = (basis.conj().T * WEIGHTS) @ image
    assert (
        np.abs(dense(PERIODIC.monomial(power, order, n)) - exact).max() < 1e-11 * abs(exact).max()
    )


def test_a_multiplication():
    basis = waves(NODES, 30)
    exact = (basis.conj().T * WEIGHTS * np.exp(NODES)) @ basis
    assert np.abs(PERIODIC.multiplication(np.exp, 30, np.empty(0)) - exact).max() < 1e-11


@pytest.mark.parametrize("n", [9, 10, 1500])
def test_every_way_to_sum_a_series(n):
    c, y = series(n), np.linspace(-5, 4, 1301)
    exact = c @ waves(y, n).T
    for way in ("evaluate", "evaluate_evenly"):
        assert np.abs(getattr(PERIODIC, way)(c, y) - exact).max() < 1e-9
        assert np.abs(getattr(FOURIER, way)(c, y) - exact * (abs(y) <= np.pi)).max() < 1e-9
    for q in (n, n + 7):
        samples = c @ waves(FOURIER.nodes(q)[0], n).T
        assert np.abs(FOURIER.synthesise(c, q) - samples).max() < 1e-9
        assert np.abs(FOURIER.analyse(samples, q, n) - c).max() < 1e-9


@pytest.mark.parametrize("n", [9, 10])
def test_the_conjugate(n):
    c = series(n)
    c[:, : 1 - n % 2] = 0
    mirrored = PERIODIC.conjugated(c.conj(), -1)
    assert np.abs(PERIODIC.evaluate(mirrored, NODES) - (c @ waves(NODES, n).T).conj()).max() < 1e-12


@pytest.mark.parametrize("family", [FOURIER, PERIODIC])
def test_a_stored_family_comes_back(family):
    assert catalogue.family(family.describe()) is family
