"""Integrands that are hard to integrate are right, or else are known to be doubtful."""

import numpy as np
import pytest
from numpy import pi, sqrt
from scipy import special

import sobspec
from sobspec import Problem

pytestmark = pytest.mark.filterwarnings("error")

HEAT = Problem("u_t = u_xx", "exp(-x^2)")  # exp(−x²/5)/√5 at t = 1


@pytest.mark.parametrize(
    "integrand",
    ["u/x^2", "u/abs(x - 1)", "u/abs(x)^0.9", "abs(u - 1/sqrt(1 + x^2))", "(u - (1 + x^2)^-0.3)^2"],
)
def test_poles_and_slow_tails_are_warned_of_even_beside_a_step(integrand):
    integrals = {"a": integrand, "b": "u*(x > 3)"}
    with pytest.warns(sobspec.AccuracyWarning, match="the integral a "):
        solution = sobspec.solve(HEAT, 1, snapshots=1, integrals=integrals)
    assert len(solution.warnings) == 1
    assert solution.integrals["b"][-1] == pytest.approx(sqrt(pi) / 2 * special.erfc(3 / sqrt(5)))


def test_a_ball_in_space_is_warned_of_and_takes_little_memory():
    heat = Problem("u_t = laplacian(u)", "exp(-x^2 - y^2 - z^2)", coordinates="x y z")
    integrals = {"ball": "u*(x^2 + y^2 + z^2 < 1)", "half": "u*(x > 0)"}
    with pytest.warns(sobspec.AccuracyWarning, match="the integral ball "):
        solution = sobspec.solve(heat, 0.1, snapshots=1, tolerance=1e-6, integrals=integrals)
    assert len(solution.warnings) == 1
    assert solution.integrals["half"] == pytest.approx([pi**1.5 / 2] * 2, 1e-6)


def test_python_functions_with_a_distant_target_and_a_narrow_window():
    integrals = {
        "distance": lambda x, u: (u - np.exp(-((x - 30) ** 2))) ** 2,
        "window": lambda x, u: u * (abs(x - 1) < 0.01),
    }
    found = sobspec.solve(HEAT, 1, snapshots=1, integrals=integrals).integrals
    (window,) = sqrt(pi) / 2 * np.diff(special.erf(np.array([0.99, 1.01]) / sqrt(5)))
    assert found["distance"][-1] == pytest.approx(sqrt(pi / 10) + sqrt(pi / 2), 1e-8)
    assert found["window"][-1] == pytest.approx(window, 1e-8)


def test_on_a_period_an_integrand_need_not_be_defined_at_zero():
    problem = Problem("u_t = u_xx", "2 + cos(x)", domain={"x": {"periodic": [0, "2*pi"]}})
    found = sobspec.solve(problem, 1, snapshots=1, integrals={"a": "log(u)"}).integrals["a"]
    assert found == pytest.approx(2 * pi * np.log(1 + sqrt(1 - np.exp([0, -2]) / 4)), 1e-8)
