"""Eigenvalues and steady states."""

import closed_forms as forms
import numpy as np
import pytest
from scipy import special

import sobspec
from sobspec import InputError, Problem

X = np.linspace(-8, 8, 1601)
ODD = np.array([1, 3, 5, 7])
SPECTRA = {
    "E*u = -u_xx + x^4*u": [1.0603620904841829, 3.7996730298013942, 7.4556979379867384],
    "E*u = -u_xx/2 - 6*sech(x)^2*u": [-4.5, -2, -0.5],
    "E*u = -u_xx/2 + 8*(1 - exp(-x))^2*u": [1.875, 4.875, 6.875, 7.875],
    "p_t = dx((x^3 - x)*p) + 0.1*p_xx": [0, -0.0335452873, -0.9273721026, -1.6802637674],
    "E*u = -u_xx + (x - 800)^2*u": ODD,
    "E*u = -u_xx + 1e16*x^2*u": 1e8 * ODD,
    "E*u = -u_xx + i*x^2*u": np.exp(0.25j * np.pi) * ODD,
    "E*u = -u_xx + 10*u_x + x^2*u": 25 + ODD,
    "E*u = x^2*u - u_xx": 2 * np.arange(40) + 1,
    "E*sech(x)^2*u = u - u_xx": [2, 6, 12],
    "E*u = -u_xx + min(x^2, (x - 40)^2 + 0.5)*u": [1, 1.5, 3, 3.5],
    "E*u = -u_xx/2 - (6*sech(x)^2 + 4.375*sech(x - 15)^2)*u": [-4.5, -3.125, -2],
    ("E*u = -u_xx + x^2*u + v/2", "E*v = -v_xx + x^2*v + u/2"): [0.5, 1.5, 2.5, 3.5],
}


@pytest.mark.parametrize("equation", SPECTRA, ids=str)
def test_eigenvalues(equation):
    exact = SPECTRA[equation]
    solution = sobspec.eigen(Problem(equation), count=len(exact))
    assert solution.eigenvalues == pytest.approx(exact, rel=1e-9, abs=1e-8)


def test_eigenfunctions_are_normalised_hermite_functions():
    for n, state in enumerate(sobspec.eigen(Problem("E*u = -u_xx + x^2*u"), count=4)):
        size = (2**n * special.factorial(n) * np.pi**0.5) ** 0.5
        exact = special.eval_hermite(n, X) * np.exp(-X * X / 2) / size
        assert state(X) == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize(
    ("potential", "bound"), [("-6*sech(x)^2", [-4.5, -2, -0.5]), ("sech(x)", []), ("x", [])]
)
def test_the_continuum_is_not_reported(potential, bound):
    problem = Problem(f"E*u = -u_xx/2 + ({potential})*u")
    with pytest.warns(sobspec.AccuracyWarning, match=f"{len(bound)} of the 5 .*continuous"):
        solution = sobspec.eigen(problem, count=5, basis={"max_size": 256})
    assert not solution.resolved
    assert solution.eigenvalues == pytest.approx(bound, abs=1e-8)


def gibbs(energy):
    return np.exp(-energy) / np.trapezoid(np.exp(-energy), X)


@pytest.mark.parametrize(
    ("equation", "mass", "exact"),
    [
        ("p_t = dx(x*p) + p_xx", 3, 3 * gibbs(X * X / 2)),
        ("0 = -dx(x*p) - p_xx", 1, gibbs(X * X / 2)),
        ("p_t = dx((x^3 - x + 0.1)*p) + 0.1*p_xx", 1, gibbs(2.5 * X**4 - 5 * X * X + X)),
        ("p_t = dx(x*p) - fractional_laplacian(p, 0.5)", np.pi, 1 / (1 + X * X)),
        ("0 = u_xx - u + 2*sech(x)^3", None, forms.sech(X)),
    ],
)
def test_steady_states(equation, mass, exact):
    solution = sobspec.steady(Problem(equation), mass=mass)
    assert solution(X) == pytest.approx(exact, abs=1e-8 * exact.max())


@pytest.mark.parametrize(
    ("task", "equation", "message"),
    [
        (sobspec.eigen, "E*u = u_xx - x^2*u", "no first one.*sign"),
        (sobspec.eigen, "E*u = -u_xx + u^3", "linear"),
        (sobspec.eigen, "E^2*u = -u_xx + x^2*u", "not linear in the eigenvalue"),
        (sobspec.steady, "u_t = u_xx - dx(x*u)", "no steady state"),
        (sobspec.steady, "u_t = u_xx - x^2*u", "no steady state.*rate 1"),
        (sobspec.steady, "u_t = u_xx + t*dx(x*u)", "do not depend on t"),
    ],
)
def test_refused(task, equation, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        task(Problem(equation))


def test_a_steady_state_shared_between_deep_wells_is_never_wrong_in_silence():
    problem = Problem("p_t = dx((x^3 - x + 0.01)*p) + 0.01*p_xx")
    with pytest.warns(sobspec.AccuracyWarning, match="not resolved"):
        solution = sobspec.steady(problem, mass=1)
    x = np.linspace(-2, 2, 2001)
    exact = np.exp(-(x**4 / 4 - x**2 / 2 + 0.01 * x) / 0.01)
    exact /= np.trapezoid(exact, x)
    assert np.abs(solution(x) - exact).max() < 3 * solution.error_estimate * exact.max()
