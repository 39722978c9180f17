"""The estimate against true errors, with every choice pinned so that nothing else is at work."""

import closed_forms as forms
import numpy as np
import pytest

import sobspec
from sobspec import Problem

pytestmark = pytest.mark.filterwarnings("ignore::sobspec.AccuracyWarning")

X = np.linspace(-30, 30, 2401)


def hermite(size, scale=1.0, center=0.0):
    return {"family": "hermite", "size": size, "scale": scale, "center": center}


def caution(solution, exact):
    """The last estimate over the true error."""
    error = np.abs(solution(X) - exact).max() / np.abs(exact).max()
    assert 1e-12 < error < 0.1
    return solution[-1].error_estimate / error


@pytest.mark.parametrize("norm", ["L2", "H1"])
@pytest.mark.parametrize("size", [16, 24, 40])
def test_error_in_space(size, norm):
    case = forms.drift_diffusion([(1, 0.5, 1)], 1)
    solution = case.solve(basis=hermite(size), norm=norm, snapshots=1)
    assert 1 < caution(solution, case.exact(X, 1)) < 4


@pytest.mark.parametrize(
    ("method", "order"), [("backward_euler", None), ("gauss", 4), ("radau", 5)]
)
@pytest.mark.parametrize("name", ["W4", "W5"])
def test_error_in_time(name, method, order):
    case = forms.WORKLOADS[name]
    step = case.duration / (40 if order else 400)
    solution = case.solve(step=step, method=method, order=order, snapshots=1, tolerance=1e-11)
    assert 1.5 < solution[-1].error_estimate / case.error(solution) < 3


def test_a_steady_tail_is_a_source_that_never_stops():
    problem = Problem("u_t = dx(x^3*u) + u_xx", "exp(-x^4/4)")
    solutions = [
        sobspec.solve(problem, end, basis=hermite(56, 0.5), norm="L2", snapshots=1)
        for end in (1e3, 1e4)
    ]
    assert solutions[1].error_estimate / solutions[0].error_estimate == pytest.approx(10, 0.1)
    assert 1 < caution(solutions[1], np.exp(-(X**4) / 4)) < 4


def test_a_jump_in_the_diffusivity():
    """Heat from x = −2, at the age 0.05, with D = 1 on the left and 4 on the right."""

    def spread(z):
        return np.exp(-z * z / 4.2) / 21**0.5

    exact = np.where(X < 0, spread(X + 2) - spread(X - 2) / 3, 2 / 3 * spread(X / 2 + 2))
    problem = Problem("u_t = dx((1 + 3*(x > 0))*u_x)", "exp(-(x + 2)^2/0.2)")
    assert 1 < caution(sobspec.solve(problem, 1, basis=hermite(200, 0.6), snapshots=2), exact) < 10


def test_a_lattice_beyond_the_companion_too():
    """To first order, c cos(kx) adds waves of the size c t where nothing disperses them."""
    problem = Problem("i*u_t = 1e-4*cos(60*x)*u", "exp(-x^2/2)")
    solution = sobspec.solve(problem, 1, basis=hermite(32), snapshots=2)
    exact = np.exp(-X * X / 2 - 1e-4j * np.cos(60 * X))
    assert 0.5 < caution(solution, exact) < 4


def test_a_well_beyond_a_pinned_basis():
    problem = Problem("i*u_t = -u_xx - 2*(sech(x)^2 + sech(x - 18)^2)*u", "sech(x)")
    basis = {"family": "laguerre", "size": 48, "scale": 6, "center": 0}
    solution = sobspec.solve(problem, 1e6, basis=basis, tolerance=1e-3, snapshots=1)
    assert solution.error_estimate > np.sin(4 * np.exp(-18) * 1e6)
    assert "trap a faint part of the solution near x = 18" in solution.warnings[0]
