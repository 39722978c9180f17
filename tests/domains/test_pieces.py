"""The family of pieces and its matrices, against quadrature and calculus."""

import json

import numpy as np
import pytest
from scipy import integrate

import sobspec
from sobspec._bases import catalogue
from sobspec._bases.matrices.band import dense
from sobspec._bases.pieces.chain import Plan, chain
from sobspec._bases.pieces.polynomials import LAGUERRE
from sobspec._equations.domain.breaks import breaks
from sobspec._equations.problem import Problem, edges_of

PLANS = {
    "line": Plan((-1.0, 0.5, 2.0), (0.3, 0.6), (9, 14, 8, 11)),
    "period": Plan((0.0, 1.0, 3.0), (0.0, 0.0), (10, 12), periodic=True),
    "radius": Plan((0.0, 1.5), (0.0, 0.4), (12, 10), power=2, factor=4 * np.pi),
}


@pytest.mark.parametrize("plan", PLANS.values(), ids=PLANS)
def test_the_functions_are_orthonormal_and_nested(plan):
    family, n = chain(plan), 50
    ends = [family.ends[0], *plan.joints[1:-1], plan.joints[-1], family.ends[1]]
    ends = sorted({*np.clip(ends, -60, 60), *plan.joints})

    def products(y):
        row = family.values(np.array([y]), n)[0]
        return np.outer(row, row) * plan.factor * y**plan.power

    gram = integrate.quad_vec(products, ends[0], ends[-1], points=ends[1:-1], epsabs=1e-11)[0]
    assert gram == pytest.approx(np.eye(n), abs=1e-9)
    y = np.linspace(0.1, 2.9, 17)
    assert family.values(y, 30) == pytest.approx(family.values(y, n)[:, :30], abs=1e-12)
    assert catalogue.family(json.loads(json.dumps(family.describe()))) is family


@pytest.mark.parametrize("name", ["line", "radius"])
def test_the_derivative_of_a_smooth_function(name):
    family, n, y = chain(PLANS[name]), 340, np.linspace(0.05, 4, 30)
    series = family.analyse(np.exp(-(family.nodes(n)[0] ** 2)), n, n)
    slope = family.evaluate(dense(family.derivative(n)) @ series, y)
    assert slope == pytest.approx(-2 * y * np.exp(-y * y), abs=1e-8)


def test_the_derivative_of_a_jump_is_a_delta():
    family, n = chain(PLANS["period"]), 60
    y = family.nodes(n)[0]
    step, test = (family.analyse(f, n, n) for f in (1.0 * (y > 1), np.cos(2 * np.pi * y / 3)))
    assert test @ dense(family.derivative(n)) @ step == pytest.approx(np.cos(2 * np.pi / 3) - 1)


def test_laguerre_functions_of_high_degree_do_not_underflow():
    z, weights = LAGUERRE.nodes(640)
    last = LAGUERRE.values(z, 600)[-3:]
    assert (last * weights) @ last.T == pytest.approx(np.eye(3), abs=1e-10)


@pytest.mark.parametrize(
    ("coefficient", "expected"),
    [
        ("10*(abs(x) >= 1)", [-1, 1]),
        ("abs(x - 3)^3", [3]),
        ("sqrt(x^2)", [0]),
        ("max(x^2, 4) + sign(x - 1e3)", [-2, 2, 1e3]),
        ("where(x < 2e-9, 1, 2)*exp(-(x/1e-9)^2)", [2e-9]),
        ("(abs(x) < 7)*(sin(x) > 0)", [-2 * np.pi, -np.pi, 0, np.pi, 2 * np.pi, 7]),
        (lambda x: np.where(x < 0.3, 1.0, 2.0), [0.3]),
        ("sqrt(1 + x^2) + exp(-abs(x)^2)", []),
        ("sign(sin(x))", []),  # without end
    ],
)
def test_breaks_are_found(coefficient, expected):
    problem = Problem("u_t = V*u", "exp(-x^2)", {"V": coefficient})
    node, span = problem.scope.parameter("V"), edges_of(problem)[0][0]
    assert breaks([node], "x", span) == pytest.approx(expected, rel=1e-12, abs=1e-20)


def test_the_matrices_stay_sparse_and_give_the_flux_condition():
    problem = Problem(
        "u_t = dx(where(x < 0.5, 1, 4)*u_x)",
        "sin(pi*x)",
        domain={"x": [0, 1]},
        boundary=["u = 0 at x = 0", "u = 0 at x = 1"],
    )
    found = sobspec.matrices(problem, basis={"size": 300})
    n = len(found.initial)
    assert found.operator.nnz < 3 * n
    assert found.gram.nnz < 5 * n
    # The slowest mode is sin(kx) and then sin(k(1 − x)/2), where tan(k/2) = −tan(k/4)/2.
    k = 4 * np.arctan(5**0.5)
    rates = np.linalg.eigvals(np.linalg.solve(found.operator.toarray(), found.gram.toarray()))
    assert 1 / rates.real.min() == pytest.approx(-k * k, rel=1e-10)
