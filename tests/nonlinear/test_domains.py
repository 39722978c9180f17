"""The same solvers on intervals, periods and radii, against published values and closed forms."""

import numpy as np
import pytest

import sobspec
from sobspec import InputError, Problem

ENDS = {"domain": {"x": [0, 1]}, "boundary": ["u = 0 at x = 0", "u = 0 at x = 1"]}
PLANE = {"coordinates": "r", "domain": {"r": {"radial": 2}}}


def test_bratus_problem():
    """u = 2 log(cosh(θ/4)/cosh(θ(x − ½)/2)), where θ = √(2a) cosh(θ/4)."""
    problem = Problem("u_t = u_xx + a*exp(u)", "0", {"a": "2/cosh(1/2)^2"}, **ENDS)
    found = sobspec.steady(problem, stability={"count": 1})
    assert found(0.5) == pytest.approx(2 * np.log(np.cosh(0.5)), 1e-8)
    assert found.stable


def test_the_townes_soliton_in_its_radius():
    found = sobspec.steady(Problem("laplacian(Q) - Q + Q^3 = 0", "2*exp(-r^2/2)", **PLANE))
    assert found(0) == pytest.approx(2.20620086465, 1e-8)
    assert found.norms["L2"][0] ** 2 == pytest.approx(11.70089652456, 1e-8)


def test_values_on_the_edges_drive_a_state():
    edges = ["u = 1 at x = 0", "u_x = -1/4 at x = 1"]
    found = sobspec.steady(Problem("u_xx = 2*u^3", domain={"x": [0, 1]}, boundary=edges))
    x = np.linspace(0, 1, 9)
    assert found(x) == pytest.approx(1 / (1 + x), 1e-8)


def test_a_rotating_ring_takes_the_nearest_winding():
    equation = "mu*u = -u_xx/2 + 2.7*i*u_x + 10*abs(u)^2*u"
    found = sobspec.eigen(Problem(equation, domain={"x": {"periodic": [0, "2*pi"]}}), mass=1)
    assert found.eigenvalues[0] == pytest.approx(3**2 / 2 - 2.7 * 3 + 5 / np.pi, 1e-8)


def test_a_domain_cannot_follow_a_parameter():
    problem = Problem("u_t = u_xx + exp(u)", "0", {"L": 1}, domain={"x": {"periodic": [0, "L"]}})
    with pytest.raises(InputError, match="domain depends on a parameter"):
        sobspec.steady(problem, follow={"parameter": "L", "to": 2})


@pytest.mark.parametrize("length", [1e-9, 1e9])
@pytest.mark.parametrize(
    ("charge", "truth"), [("u", 1 / np.e), ("sinh(u)", 4 * np.arctanh(np.tanh(1 / 4) / np.e))]
)
def test_a_screened_wall_in_any_units(charge, truth, length):
    wall = {"domain": {"x": [0, "inf"]}, "boundary": ["u = 1 at x = 0"]}
    problem = Problem(f"0 = u_xx - {charge}/L^2", None, {"L": length}, **wall)
    assert sobspec.steady(problem)(length) == pytest.approx(truth, rel=1e-8)
