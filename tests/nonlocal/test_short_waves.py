"""Lines, valleys and bands of a symbol, which the solution's own basis would not show."""

import numpy as np
import pytest
from numpy import exp, pi, sqrt

import sobspec
from sobspec import Problem


def close(values, truth, tolerance):
    assert np.abs(values - truth).max() <= tolerance * np.abs(truth).max()


@pytest.mark.parametrize("width", [0.01, 0.003])
def test_a_narrow_line_in_a_symbol(width):
    problem = Problem(f"u_t = u_xx - multiplier(exp(-((kx - 2)/{width})^2), u)", "exp(-x^2)")
    solution = sobspec.solve(problem, 0.1, snapshots=1, basis="fourier")
    x, z = np.array([0.0, 50.0, -130.0]), np.linspace(-8, 8, 401)
    k = 2 + width * z
    line = exp(1j * np.outer(x, k) - 0.35 * k * k) @ np.expm1(-0.1 * exp(-z * z)) * (k[1] - k[0])
    close(solution(x), exp(-x * x / 1.4) / sqrt(1.4) + line / sqrt(4 * pi), 1e-8)


@pytest.mark.parametrize(
    "symbol", ["sqrt(tanh(kx)/kx)", "(1 - cos(kx))/kx^2", "sin(kx - 2)/(kx - 2)"]
)
def test_a_removable_singularity_is_no_line(symbol):
    problem = Problem(f"u_t = u_xx - multiplier({symbol}, u)", "exp(-x^2)")
    box = {"family": "fourier", "scale": 12, "size": 512}
    assert sobspec.solve(problem, 0.1, snapshots=1, basis=box, tolerance=1e-6).resolved


def test_a_box_that_is_pinned_too_short_for_a_line_is_not_resolved():
    problem = Problem("u_t = u_xx - multiplier(exp(-((kx - 2.1)/0.01)^2), u)", "exp(-x^2)")
    with pytest.warns(sobspec.AccuracyWarning):
        box = {"family": "fourier", "scale": 4, "size": 128}
        assert not sobspec.solve(problem, 0.1, snapshots=1, basis=box).resolved


TWO_VALLEYS = "multiplier(min(kx^2, (kx - 20)^2 - 3), u) + x^2*u"


def test_the_modes_of_a_second_valley():
    close(sobspec.eigen(Problem(f"E*u = {TWO_VALLEYS}"), 3).eigenvalues, [-2, 0, 1], 1e-8)


def test_a_ground_state_in_a_second_valley():
    """With the mass 1, the nonlinear term adds 1 to the eigenvalue."""
    problem = Problem(f"E*u = {TWO_VALLEYS} + u*integral(abs(u)^2)")
    close(sobspec.eigen(problem, mass=1, tolerance=1e-6).eigenvalues, -1, 1e-6)


def test_a_python_function_that_is_a_power_but_for_a_line():
    def symbol(k):
        return -k * k - 3 * exp(-(((k - 2.5) / 0.03) ** 2))

    problem = Problem("u_t = multiplier(w(abs(kx)), u)", "exp(-x^2)", {"w": symbol})
    k = np.linspace(-12, 12, 24001)
    truth = np.trapezoid(exp(symbol(abs(k)) / 2 - k * k / 4), k) / sqrt(4 * pi)
    close(sobspec.solve(problem, 0.5, snapshots=1, tolerance=1e-6)(0.0), truth, 1e-6)


def test_a_band_that_grows_from_below_the_tolerance():
    equation = "u_t = multiplier(-0.01*kx^2 + 6*exp(-((abs(kx) - 14)/0.3)^2), u)"
    solution = sobspec.solve(Problem(equation, "sech(x)"), 4, snapshots=1, tolerance=1e-6)
    k = np.linspace(0, 30, 30001)
    gains = exp(4 * (6 * exp(-(((k - 14) / 0.3) ** 2)) - 0.01 * k * k))
    close(solution(0.0), np.trapezoid(gains / np.cosh(pi * k / 2), k), 1e-6)


def test_a_growing_band_beyond_the_basis_puts_stability_in_doubt():
    """The state is so low that the rate of cos 60x is that on 0, to 1e-3."""
    equation = "u_t = u_xx/1e4 - u + 3*multiplier(exp(-(abs(kx) - 60)^2), tanh(u)) + cos(x)/100"
    problem = Problem(equation, "cos(x)/100", domain={"x": {"periodic": [0, "2*pi"]}})
    with pytest.warns(sobspec.AccuracyWarning, match=r"cos\(60\*x\) may grow.*basis.size: 24"):
        assert not sobspec.steady(problem, stability=True).resolved
    close(sobspec.steady(problem, stability=True, basis={"size": 245}).eigenvalues[0], 1.64, 1e-3)


def test_a_roton_in_the_interaction_puts_a_ground_state_in_doubt():
    field = "multiplier(10 - 400*exp(-(abs(kx) - 14)^2), abs(u)^2)"
    equation = f"mu*u = -u_xx/2 + x^2*u/2 + {field}*u"
    with pytest.warns(sobspec.AccuracyWarning, match=r"cos\(14.*may lower the energy"):
        assert not sobspec.eigen(Problem(equation), mass=1).resolved
    rippled = sobspec.eigen(Problem(equation, "exp(-x^2/4)*(1 + cos(14*x))"), mass=1)
    assert rippled.resolved and rippled.eigenvalues[0] < -50
