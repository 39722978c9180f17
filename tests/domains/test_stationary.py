"""Spectra and steady states on domains and across breaks."""

import numpy as np
import pytest
from domain_problems import well_levels
from scipy import special

import sobspec
from sobspec import Problem

pytestmark = pytest.mark.filterwarnings("error")

UNIT, HALF = {"x": [0, 1]}, {"x": [0, "inf"]}
FIXED = ["u = 0 at x = 0", "u = 0 at x = 1"]
N = np.arange(4)
HYDROGEN = "E*u = -laplacian(u)/2 + l*(l + 1)/(2*x^2)*u - u/x"
MATHIEU = [special.mathieu_a(m, 5) for m in range(4)] + [special.mathieu_b(m, 5) for m in (1, 2, 3)]

SPECTRA = {
    "square well": (
        Problem("E*u = -0.01*u_xx + 10*(abs(x) >= 1)*u"),
        well_levels(1000)[:10] ** 2 / 100,
    ),
    "kink": (Problem("E*u = -u_xx + abs(x)*u"), np.sort(-np.ravel(special.ai_zeros(2)[:2]))),
    **{
        f"hydrogen, l = {m}": (
            Problem(HYDROGEN, parameters={"l": m}, domain={"x": {"radial": 3}}),
            -0.5 / (N + m + 1) ** 2,
        )
        for m in range(3)
    },
    "hydrogen on a half-line": (
        Problem("E*u = -u_xx/2 - u_x/x - u/x", domain=HALF),
        -0.5 / (N + 1) ** 2,
    ),
    "reduced hydrogen": (
        Problem("E*u = -u_xx/2 - u/x", domain=HALF, boundary="u = 0 at x = 0"),
        -0.5 / (N + 1) ** 2,
    ),
    "Mathieu": (
        Problem("E*u = -u_xx + 10*cos(2*x)*u", domain={"x": {"periodic": [0, "2*pi"]}}),
        np.sort(MATHIEU),
    ),
    "Legendre": (Problem("E*u = -dx((1 - x^2)*u_x) + u", domain={"x": [-1, 1]}), N * (N + 1) + 1),
    "clamped beam": (
        Problem(
            "E*u = u_xxxx", domain=UNIT, boundary=[*FIXED, "u_x = 0 at x = 0", "u_x = 0 at x = 1"]
        ),
        np.array([4.730040744862704, 7.853204624095838]) ** 4,
    ),
    "drift": (
        Problem("u_t = u_xx - 4*u_x", domain=UNIT, boundary=FIXED),
        -4 - (np.pi * (N + 1)) ** 2,
    ),
    "oscillator in (r, z)": (
        Problem(
            "E*u = (r^2 + 2*z^2)*u - laplacian(u)", None, None, "r z", domain={"r": {"radial": 2}}
        ),
        2 + 2**0.5 + np.array([0, 8**0.5, 4]),
    ),
}


@pytest.mark.parametrize(("problem", "levels"), SPECTRA.values(), ids=SPECTRA)
def test_spectra(problem, levels):
    assert sobspec.eigen(problem, len(levels)).eigenvalues == pytest.approx(levels, rel=1e-8)


def test_woods_saxon():
    """Pryce, Numerical Solution of Sturm–Liouville Problems, problem 41."""
    problem = Problem(
        "E*u = -u_xx - 50*q*(1 - (1 - q)/0.6)*u",
        parameters={"q": "1/(1 + exp((x - 7)/0.6))"},
        domain=HALF,
        boundary="u = 0 at x = 0",
    )
    levels = sobspec.eigen(problem, 11).eigenvalues
    assert levels[[0, -1]] == pytest.approx([-49.457788728, -18.094688282], abs=1e-9)


def test_a_mode_on_a_radius_is_normalised_in_its_space():
    problem = Problem(HYDROGEN, parameters={"l": 0}, domain={"x": {"radial": 3}})
    r = np.linspace(0, 20, 41)
    assert sobspec.eigen(problem, 1)(r) == pytest.approx(np.exp(-r) / np.pi**0.5, abs=1e-8)


def test_a_lattice_of_jumps_has_its_band_edge():
    """Kronig and Penney's lowest even state, whose slopes vanish in the middle of both parts."""
    domain = {"x": {"periodic": [-1, 1]}}
    (level,) = sobspec.eigen(Problem("E*u = -u_xx + 9*(x > 0)*u", domain=domain), 1).eigenvalues
    k, q = level**0.5, (9 - level) ** 0.5
    assert k * np.tan(k / 2) == pytest.approx(q * np.tanh(q / 2), rel=1e-8)


STATES = {
    "dry friction": (Problem("u_t = dx(sign(x)*u) + u_xx"), lambda x: np.exp(-x) / 2),
    "barometric": (
        Problem("u_t = u_x + u_xx", domain=HALF, boundary="u_x + u = 0 at x = 0"),
        lambda x: np.exp(-x),
    ),
    "Poisson": (
        Problem("-u_xx = 1", domain=UNIT, boundary=["u = 1 at x = 0", "u_x + u = 0 at x = 1"]),
        lambda x: 1 + x / 4 - x * x / 2,
    ),
    "boundary layer": (
        Problem("u_xx = 1e3*u_x", domain=UNIT, boundary=["u = 0 at x = 0", "u = 1 at x = 1"]),
        lambda x: np.exp(1e3 * (x - 1)),
    ),
}


@pytest.mark.parametrize(("problem", "exact"), STATES.values(), ids=STATES)
def test_steady_states(problem, exact):
    x = 1 - np.geomspace(1e-6, 1, 100)
    assert sobspec.steady(problem)(x) == pytest.approx(exact(x), abs=5e-9)


def test_hydrogen_of_a_high_angular_momentum():
    equation = "E*u = -laplacian(u)/2 + (15*16/(2*r^2) - 1/r)*u"
    found = sobspec.eigen(Problem(equation, coordinates="r", domain={"r": {"radial": 3}}), 5)
    assert found.eigenvalues == pytest.approx(-0.5 / np.arange(16, 21) ** 2, rel=1e-8)
