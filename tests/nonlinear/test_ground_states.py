"""Ground states with no guess, against published values and closed forms."""

import numpy as np
import pytest

import sobspec
from sobspec import AccuracyWarning, InputError, Problem

X = np.linspace(-12, 12, 97)


@pytest.mark.parametrize(
    ("potential", "g", "energy"),
    [("x^2/2", 31.371, 3.9810041924), ("x^2/2 + 25*sin(pi*x/4)^2", 250, 26.0838621101)],
)
def test_published_energies(potential, g, energy):
    problem = Problem("mu*u = -u_xx/2 + V*u + g*u^3", parameters={"V": potential, "g": g})
    found = sobspec.eigen(problem, mass=1, integrals={"E": "u_x^2/2 + V*u^2 + g*u^4/2"})
    assert found.integrals["E"][0] == pytest.approx(energy, 1e-8)
    assert found.integrals["mass"][0] == pytest.approx(1, 1e-8)
    assert found(X).min() > -1e-8


@pytest.mark.parametrize(
    ("equation", "mass", "mu", "state"),
    [
        ("mu*u = -u_xx/2 - abs(u)^2*u", 2, -0.5, 1 / np.cosh(X)),
        ("mu*u = u_xx/2 + u^3", 2, 0.5, 1 / np.cosh(X)),
        ("i*u_t = -u_xx/2 - abs(u)^2*u", 2, 0.5j, 1 / np.cosh(X)),
        ("mu*u = -u_xx/2 - u*log(u^2)", np.sqrt(np.pi / 2), 1, np.exp(-(X**2))),
    ],
)
def test_closed_forms(equation, mass, mu, state):
    found = sobspec.eigen(Problem(equation), mass=mass)
    assert np.abs(found(X) - state).max() <= found.error_estimate + 1e-13 <= 1e-8
    assert abs(found.eigenvalues[0] - mu) <= found.eigenvalue_errors[0] + 1e-13 < 1e-8


def test_each_component_has_its_own_mass_and_chemical_potential():
    """u = sech² and v = sech solve it, as substituting shows. Its couplings are unequal."""
    equations = [
        "mu*u = -u_xx - 6*sech(x)^2*u + (u^2 - sech(x)^4 + 2*v^2 - 2*sech(x)^2)*u",
        "mu*v = -v_xx - 2*sech(x)^2*v + (u^2 - sech(x)^4 + 4*v^2 - 4*sech(x)^2)*v",
    ]
    found = sobspec.eigen(Problem(equations), mass={"v": 2, "u": 4 / 3})
    assert found.eigenvalues == pytest.approx([-4, -1], 1e-8)
    assert np.abs(found(X) - np.cosh(X) ** [[-2.0], [-1.0]]).max() < 1e-8


def test_an_attraction_breaks_the_symmetry_of_a_double_well():
    found = sobspec.eigen(Problem("mu*u = -u_xx/2 + (x^2 - 4)^2*u/4 - 0.3*u^3"), mass=1)
    low, high = np.sort(found([-2, 2]))
    assert 0 < low < high / 10


def test_a_repulsion_fills_a_distant_well_that_is_higher():
    equation = "mu*u = -u_xx/2 + ((x^2 - 100)^2/800 + x/50)*u + 5*u^3"
    assert sobspec.eigen(Problem(equation), mass=1)([-10, 10]).min() > 0.4


def test_a_condensate_in_space_obeys_the_virial_theorem():
    problem = Problem(
        "mu*u = -laplacian(u)/2 + V*u + 10*u^3", None, {"V": "(x^2 + y^2 + 4*z^2)/2"}, "x y z"
    )
    parts = {"kinetic": "(u_x^2 + u_y^2 + u_z^2)/2", "trap": "V*u^2", "contact": "5*u^4"}
    found = sobspec.eigen(problem, mass=1, integrals=parts, tolerance=1e-4)
    kinetic, trap, contact = (found.integrals[name][0] for name in parts)
    assert 2 * kinetic + 3 * contact == pytest.approx(2 * trap, 1e-5)
    assert found.eigenvalues[0] == pytest.approx(kinetic + trap + 2 * contact, 1e-5)


@pytest.mark.parametrize(
    ("equation", "coordinates", "cause"),
    [
        ("mu*u = -laplacian(u)/2 + (x^2 + y^2)*u/2 - 6*u^3", "x y", "collapses"),
        ("mu*u = -u_xx - 30*u^5", "x", "collapses"),
        ("mu*u = -u_xx + u^3", "x", "spreads"),
    ],
)
def test_where_there_is_no_minimiser_the_cause_is_named(equation, coordinates, cause):
    with pytest.warns(AccuracyWarning, match=cause):
        found = sobspec.eigen(Problem(equation, coordinates=coordinates), mass=1)
    assert (found.status, found.resolved, len(found)) == ("failed", False, 1)


@pytest.mark.parametrize(
    ("equation", "options", "words"),
    [
        ("mu*u = -u_xx + x^2*u + u^3", {}, "mass"),
        ("mu*u = -u_xx + x^2*u + u^3", {"mass": 1, "count": 2}, "ground state alone"),
        ("mu*u = -u_xx + x^2*u + u^3", {"mass": [1, 1]}, "one mass for each"),
        ("mu*u = -u_xx + x^2*u + u^3", {"mass": -1}, "above 0"),
        ("mu*u = -u_xx + x^2*u + (1 + i)*abs(u)^2*u", {"mass": 1}, "no energy"),
        ("mu*u = -u_xx + x^2*u + mu*u^3", {"mass": 1}, "nonlinear term"),
    ],
)
def test_refusals(equation, options, words):
    with pytest.raises(InputError, match=words):
        sobspec.eigen(Problem(equation), **options)


def test_a_vortex_that_is_barely_lower_is_not_dropped_in_a_crude_basis():
    trap = "mu*u = -laplacian(u)/2 + ({})*u + 500*abs(u)^2*u"
    plane = Problem(trap.format("(x^2 + y^2)/2") + " + i*(x*u_y - y*u_x)/4", coordinates="x y")
    radial = Problem(
        trap.format("r^2/2 + 1/(2*r^2) - 1/4"), coordinates="r", domain={"r": {"radial": 2}}
    )
    found = sobspec.eigen(plane, mass=1, tolerance=3e-2, basis={"max_size": 64}).eigenvalues
    assert found == pytest.approx(sobspec.eigen(radial, mass=1).eigenvalues, rel=1e-4)


def test_a_rotation_that_outruns_the_trap_is_no_collapse():
    equation = "mu*u = -laplacian(u)/2 + (x^2 + y^2)/2*u + abs(u)^2*u + 2*i*(x*u_y - y*u_x)"
    with pytest.warns(sobspec.AccuracyWarning, match="a rotation outruns the trap"):
        sobspec.eigen(Problem(equation, coordinates="x y"), mass=1, tolerance=1e-3)
