"""The large eigensolvers, against LAPACK on the dense matrix."""

import numpy as np
import pytest
from scipy.linalg import eig

from sobspec import Problem
from sobspec._bases.frame import Frame
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._equations.model import Model
from sobspec._galerkin.norms import L2
from sobspec._galerkin.spectra import Eigenproblem, Wanted, davidson, eigenpairs, ordering
from sobspec._galerkin.spectra.goals import AccurateModes
from sobspec._galerkin.system import System

COUPLED = "E*u = -laplacian(u) + (x^2 + 2*y^2 + {}*exp(-(x - y)^2 - x*y/3))*u"
CASES = {
    "lowest": (COUPLED.format(3), None),
    "interior": (COUPLED.format(3), 14.0),
    "complex": (COUPLED.format("3*i"), 7 + 1j),
    "weighted": ("E*(2 + sech(x + y))*u = -laplacian(u) + (x^2 + y^2)*u", None),
    "sparse": ("E*u = -laplacian(u) + (x^2 + y^2 + x^2*y^2)*u", 12.0),
    "drift": ("p_t = laplacian(p) + dx((x + sin(x + y))*p) + dy((y - x)*p)", None),
    "blocked": ("p_t = p_yy - y*p_x + dy((y + x + sin(x))*p)", None),
}


def dense_rates(pencil):
    size, shape = pencil.operator.size, pencil.operator.shape
    units = np.eye(size).reshape(size, *shape)
    gram = pencil.gram(units).reshape(size, size) if pencil.gram else None
    return eig(-pencil.operator(units).reshape(size, size), gram, right=False)


@pytest.mark.parametrize("name", CASES)
def test_iterations_find_the_eigenvalues_of_the_dense_matrix(name):
    equation, near = CASES[name]
    space = (Frame(HERMITE, 21, 1.1), Frame(HERMITE, 20, 1.1))
    pencil = System(Model(Problem(equation, coordinates="x y")), space, L2, True).pencil
    values, _ = eigenpairs(pencil, Wanted(3, near, spare=6, rate=2.0, below=-0.3))
    exact = dense_rates(pencil)
    exact = exact[ordering(exact, -0.3 if "p_t" in equation else near)][:3]
    assert np.abs(exact[:, None] - values).min(axis=1).max() < 1e-9


def test_a_real_operator_in_complex_functions_has_real_modes():
    space = (Frame(LAGUERRE, 96, 4.0, 0.3),)
    system = System(Model(Problem("E*u = -u_xx - 12*sech(x)^2*u")), space, L2, True)
    values, modes = eigenpairs(system.pencil, Wanted(3), space=space)
    assert values == pytest.approx([-9, -4, -1], abs=1e-9)
    assert np.abs(system.imaginary(modes)).max() < 1e-15


def test_davidson_needs_only_products():
    diagonal, coupling = np.arange(1.0, 301), np.random.default_rng(0).normal(size=(300, 300)) / 30
    matrix = np.diag(diagonal) + coupling
    goal = AccurateModes(Wanted(4, 100.4, rate=1.0), lambda r, _: r / (diagonal - 100.4), False)
    values = davidson(Eigenproblem(lambda rows: rows @ matrix.T), np.ones((1, 300)), goal).values
    exact = np.linalg.eigvals(matrix)
    assert goal.is_met
    assert np.sort(values[:4]) == pytest.approx(np.sort(exact[ordering(exact, 100.4)][:4]), 1e-12)
