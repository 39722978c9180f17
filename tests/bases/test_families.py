"""What the solver asks of a parent family, against integrals taken the other way round."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import erfc

from sobspec import Basis, InputError
from sobspec._bases import catalogue
from sobspec._bases.connection import orthonormal_coefficients
from sobspec._bases.frame import Frame
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._bases.matrices.band import Band, dense
from sobspec._bases.sobolev.cascade import Cascade
from sobspec._equations.multipliers.operator import multiplier
from sobspec._expressions import Scope
from sobspec._galerkin.convolution.matrices import on_line

N, NO_MARKS = 10, np.zeros(0)
CASES = {
    "hermite": ("hermite", "second", {}),
    "hermite first": ("hermite", "first", {}),
    "shifted": ("shifted_hermite", "second", {"rho": 1}),
    "infinity": ("hermite_infinity", "first", {"sigma": 0.5}),
    "laguerre": ("laguerre", "second", {}),
    "laguerre first": ("laguerre", "first", {}),
    "bilateral": ("bilateral_laguerre", "second", {}),
    "legendre": ("legendre", "first", {}),
    "ultraspherical": ("ultraspherical", "second", {"alpha": 1}),
    "custom": ("custom", "second", {"weight": "(1 - xi)^2*exp(-xi^2)"}),
}
every = pytest.mark.parametrize("case", CASES)


def parent(case):
    return catalogue.parent(*CASES[case], (1.0, 1.0), 1.0)


def tanh_sinh():
    t = np.arange(-3.1, 3.1, 1 / 16)
    inner = np.pi / 2 * np.sinh(t)
    edges = np.unique(np.r_[-10:10:0.5, -160:161:5])
    half = np.diff(edges)[:, None] / 2
    weights = half * np.pi / 32 * np.cosh(t) / np.cosh(inner) ** 2
    return (edges[:-1, None] + half * (1 + np.tanh(inner))).ravel(), weights.ravel()


XI, WEIGHTS = tanh_sinh()


def spectra(family, xi=XI):
    system = Cascade(family, N, (1.0,), 1.0)
    return system.polynomials(xi) * system.mollifier(xi)[:, None] * 1j**system.indices


def multiplier_matrix(symbol, family):
    node = Scope(["x"], ["u"], {}).bind(f"multiplier({symbol}, u)", "equation")
    return on_line(multiplier(node.value), Frame(family, N))


@every
def test_symbols(case):
    family = parent(case)
    table = spectra(family)
    for matrix, symbol in [
        (family.derivative(N), 1j * XI),
        (family.monomial(0, 2, N), -(XI**2)),
        (family.power(0.0, True, N), -1j * np.sign(XI)),
        (family.power(0.5, False, N), np.abs(XI) ** 0.5),
        (family.power(0.5, True, N), -1j * np.sign(XI) * np.abs(XI) ** 0.5),
        (multiplier_matrix("1/(1 + i*kx/4)", family), 1 / (1 + 1j * XI / 4)),
    ]:
        assert_allclose(dense(matrix), (table.conj().T * symbol * WEIGHTS) @ table, 0, 1e-11)
        assert not (family.real and np.iscomplexobj(dense(matrix)))
    middle = spectra(family, np.array([-1e-30, 1e-30])).mean(axis=0)
    assert_allclose(family.integrals(N), np.sqrt(2 * np.pi) * middle, 0, 1e-13)


@every
def test_projection(case):
    family = parent(case)

    def data(y):
        return np.array(
            [np.exp(-((y - 1) ** 2) / 2), np.sinc(y / np.pi), np.sinc(y / 2 / np.pi) ** 2]
        )

    box, hat = np.abs(XI) < 1, np.maximum(1 - np.abs(XI), 0)
    transforms = [
        np.exp(-(XI**2) / 2 - 1j * XI),
        np.sqrt(np.pi / 2) * box,
        np.sqrt(2 * np.pi) * hat,
    ]
    expected = (transforms * WEIGHTS) @ spectra(family).conj()
    assert_allclose(family.project(data, N, NO_MARKS), expected, 0, 1e-12)


@every
def test_a_periodic_coefficient_shifts_the_spectrum(case):
    family = parent(case)
    shifted = (spectra(family, XI - 2) + spectra(family, XI + 2)) / 2
    expected = np.eye(N) + (spectra(family).conj().T * WEIGHTS) @ shifted
    assert_allclose(
        family.multiplication(lambda y: 1 + np.cos(2 * y), N, NO_MARKS), expected, 0, 1e-12
    )


def test_a_coefficient_with_two_limits():
    """∫ sign(y) j_0 j_1 dy = 1, from the integral of Weber and Schafheitlin."""
    family = catalogue.parent("legendre", "second", {}, (1.0,), 1.0)
    matrix = family.multiplication(lambda y: 2 + np.sign(y), 2, np.zeros(1))
    assert_allclose(matrix, [[2, -(3**0.5) / np.pi], [-(3**0.5) / np.pi, 2]], 0, 1e-12)


@pytest.mark.parametrize(("power", "order"), [(1, 0), (1, 3), (2, 2), (4, 0)])
def test_monomials_against_closed_forms(power, order):
    pairs = [(catalogue.parent("custom", "second", {"weight": "exp(-xi^2)"}, (1.0,), 1.0), HERMITE)]
    if power <= order:
        pairs.append((catalogue.family({"family": "laguerre", "symbol": [1.0]}), LAGUERRE))
    for general, closed in pairs:
        expected = dense(closed.monomial(power, order, 40))
        assert_allclose(
            general.monomial(power, order, 40), expected, 0, 1e-11 * abs(expected).max()
        )


@pytest.mark.parametrize(
    ("case", "highest"),
    [
        ("hermite first", 3),
        ("shifted", 3),
        ("infinity", 3),
        ("bilateral", 1),
        ("custom", 1),
        ("laguerre first", 0),
        ("legendre", 0),
        ("ultraspherical", 0),
    ],
)
def test_powers_of_y_until_they_leave_l2(case, highest):
    family = parent(case)
    for power in range(1, min(highest + 2, 4)):
        ways = (
            lambda p=power: dense(family.monomial(p, 0, N)),
            lambda p=power: family.multiplication(lambda y: y**p, N, NO_MARKS),
        )
        if power <= highest:
            assert_allclose(ways[0](), ways[1](), 0, 1e-9)
            continue
        for way in ways:
            with pytest.raises(InputError, match="out of L²") as caught:
                way()
            assert caught.value.key == "basis.family"


@every
def test_nodes(case):
    family, a = parent(case), np.random.default_rng(0).normal(size=N)
    y, _ = family.nodes(N)
    assert (np.diff(y) > 0).all()
    assert_allclose(family.synthesise(a, N), family.values(y, N) @ a, 0, 1e-13)
    assert family.pointwise == (case not in ("legendre", "ultraspherical", "custom"))
    if family.pointwise:
        assert_allclose(family.analyse(family.synthesise(a, N), N, N), a, 0, 1e-12)


def test_the_part_outside_the_band():
    legendre = parent("legendre")
    for f, expected in [
        (lambda y: np.exp(-y * y / 2), erfc(1) ** 0.5),
        (lambda y: np.exp(-y * y / 32), erfc(4) ** 0.5),
        (lambda y: 1 / (1 + y * y), np.exp(-1)),
        (lambda y: np.sinc(2 * y / np.pi), 0.5**0.5),
        (lambda y: np.sinc(y / np.pi), 0),
    ]:
        assert_allclose(legendre.outside(f, NO_MARKS), expected, 0.03, 1e-11)
    assert HERMITE.outside(np.exp, NO_MARKS) == 0


@every
def test_descriptions_are_plain_data(case):
    family = parent(case)
    assert catalogue.family(json.loads(json.dumps(family.describe(), allow_nan=False))) is family


def test_a_callable_weight_is_stored_without_its_code():
    options = {"weight": lambda t: np.exp(-t * t), "phase": lambda t: -2 * t}
    description = catalogue.parent("custom", "second", options, (1.0,), 1.0).describe()
    family, y = catalogue.family(json.loads(json.dumps(description))), np.linspace(-3, 5, 9)
    assert_allclose(family.values(y, 20), HERMITE.values(y - 2, 20), 0, 1e-13)


@pytest.mark.parametrize("layout", [lambda matrix: matrix, dense])
@pytest.mark.parametrize("name", ["hermite", "laguerre"])
def test_orthonormal_coefficients(name, layout):
    family, a = parent(name), np.random.default_rng(1).normal(size=(2, 9))
    gram = Band.diagonal(np.ones(9)) + family.monomial(0, 2, 9) * -1
    expected = a @ Basis(name, 9).connection_matrix()
    assert_allclose(orthonormal_coefficients(family, layout(gram), a), expected, 0, 1e-12)
    gram = gram + Band.tridiagonal(np.full(8, 0.3j), np.zeros(9), np.full(8, -0.3j))
    lengths = np.abs(orthonormal_coefficients(family, layout(gram), a)) ** 2
    assert_allclose(lengths.sum(axis=1), np.diag(a @ dense(gram) @ a.T).real, 1e-13)
