"""Recognising divergences, and keeping their mass."""

import numpy as np
import pytest

import sobspec
from sobspec import Problem
from sobspec._equations.divergence import conserved_sums
from sobspec._equations.model import Model

FORMS = [
    ("u_t = u_xx + u_xxx - 3*u_x", [[0]]),
    ("u_t = dx(sign(x)*u) + dx((1 + x^2)*u_x)", [[0]]),
    ("u_t = x*u_x + u + u_xx", [[0]]),
    ("u_t = tanh(x)*u_x + sech(x)^2*u + u_xx", [[0]]),
    ("u_t = u_xx - sin(t)*u^2*u_x + dx(u^3)", [[0]]),
    ("u_t = hilbert(u_xx) - fractional_laplacian(u, 0.3)", [[0]]),
    (["u_t = u_xx - u + v", "v_t = v_xx + u - v"], [[0, 1]]),
    (["u_t = u_xx", "v_t = v_xx + u"], [[0]]),
    ("u_t = u_xx - 1e-30*u", []),
    ("u_t = x*u_x + 1.000000001*u + u_xx", []),
    ("u_t = x*u_x + (1 - exp(-(x - 900)^2))*u + u_xx", []),
    ("u_t = sign(x)*u_x + u_xx", []),
    ("u_t = (2 + tanh(x))*u_xx", []),
    ("u_t = u_xx - x*u*u_x", []),
    ("u_t = u_xx + u_x^2", []),
    ("u_t = u_xx + u*u_xx", []),
    ("u_t = u_xx + exp(-x^2)", []),
    ("u_t = hilbert(u)", []),
    (["u_t = u_xx - v*u_x", "v_t = v_xx - v"], []),
]


@pytest.mark.parametrize(("equation", "groups"), FORMS, ids=str)
def test_conserved_sums(equation, groups):
    model = Model(Problem(equation), 0.0, 1.0)
    assert conserved_sums(model, [np.linspace(-5, 5, 200)], np.linspace(0, 1, 9)) == groups


@pytest.mark.parametrize(
    ("equation", "initial", "coordinates"),
    [
        ("u_t = dx((1 + tanh(x)/2)*u_x)", "exp(-x^2)", ["x"]),
        ("u_t = u_xx", "1/(1 + x^2)^2", ["x"]),
        ("u_t = 0.1*u_xx - u*u_x", "exp(-x^2)", ["x"]),
        ("u_t = dx(x^3*u) + u_xx", "exp(-(x - 1)^2)", ["x"]),
        ("u_t = -v*u_x + x^3*u_v + dv(v*u) + u_vv", "exp(-(x - 1)^2 - v^2)", ["x", "v"]),
    ],
)
def test_mass_is_kept_to_rounding_at_a_loose_tolerance(equation, initial, coordinates):
    problem = Problem(equation, initial, coordinates=coordinates)
    mass = sobspec.solve(problem, 2, tolerance=1e-3, snapshots=8).integrals["mass"]
    assert np.abs(mass / mass[0] - 1).max() < 1e-12


def test_keeping_mass_leaves_a_conserved_norm_alone():
    solution = sobspec.solve(Problem("u_t = -u_x + u_xxx/50", "exp(-x^2)"), 1, tolerance=1e-3)
    assert solution.growth_rate == 0
    assert np.diff(solution.norms["norm"]).max() < 1e-13
    assert np.ptp(solution.integrals["mass"]) < 1e-12
