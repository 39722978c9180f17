"""Two and three dimensions."""

import closed_forms as forms
import numpy as np
import pytest
import studies
from scipy import linalg

import sobspec
from sobspec import Problem

X, Y = np.ix_(np.linspace(-9, 9, 61), np.linspace(-9, 9, 55))
KRAMERS = "p_t = -v*p_x + x*p_v + dv(v*p) + p_vv"


def gaussian(mean, covariance):
    """The normal density on the grid."""
    z = np.stack(np.broadcast_arrays(X - mean[0], Y - mean[1]), axis=-1)
    form = (z @ np.linalg.inv(covariance) * z).sum(axis=-1)
    return np.exp(-form / 2) / (2 * np.pi * np.linalg.det(covariance) ** 0.5)


def assert_close(values, exact, tolerance=1e-8):
    assert np.abs(values - exact).max() <= tolerance * np.abs(exact).max()


def test_kramers_follows_its_gaussian():
    problem = Problem(KRAMERS, "exp(-(x - 1)^2 - (v + 0.5)^2)/pi", coordinates=("x", "v"))
    for state in sobspec.solve(problem, 3, snapshots=6):
        flow = linalg.expm(state.t * np.array([[0, 1], [-1, -1]]))
        assert_close(state(X, Y), gaussian(flow @ [1, -0.5], np.eye(2) - flow @ flow.T / 2))


def test_kramers_steady_state():
    solution = sobspec.steady(Problem(KRAMERS, coordinates=("x", "v")), mass=1)
    assert_close(solution(X, Y), gaussian([0, 0], np.eye(2)))


def test_kramers_eigenvalues():
    values = sobspec.eigen(Problem(KRAMERS, coordinates=("x", "v")), count=6).eigenvalues
    assert values.real == pytest.approx([0, -0.5, -0.5, -1, -1, -1], abs=1e-8)
    assert np.sort(values.imag) / 3**0.5 == pytest.approx([-1, -0.5, 0, 0, 0.5, 1], abs=1e-8)


def test_degenerate_eigenvalues_of_a_rotated_oscillator():
    problem = Problem("E*u = -laplacian(u) + ((x + y)^2 + 9*(x - y)^2)/2*u", coordinates=("x", "y"))
    assert sobspec.eigen(problem, count=5).eigenvalues == pytest.approx([4, 6, 8, 10, 10], 1e-8)


def test_mixed_derivatives_and_the_h1_norm_of_the_plane():
    problem = Problem("u_t = u_xx + u_xy + u_yy/2", "exp(-x^2 - y^2)/pi", coordinates=("x", "y"))
    for state in sobspec.solve(problem, 0.5, snapshots=2):
        covariance = np.eye(2) / 2 + state.t * np.array([[2, 1], [1, 1]])
        assert_close(state(X, Y), gaussian([0, 0], covariance))
        square = 1 / (4 * np.pi * np.linalg.det(covariance) ** 0.5)
        h1 = square * (1 + np.trace(np.linalg.inv(covariance)) / 2)
        assert state.norms["H1"] == pytest.approx(h1**0.5, 1e-8)


def test_each_axis_finds_its_own_place_and_family():
    problem = Problem(
        "u_t = 1e-4*u_xx + u_yy", "exp(-((x - 30)/0.01)^2)/(1 + y^2)", coordinates=("x", "y")
    )
    x = 30 + X / 100
    exact = forms.drift_diffusion([(1, 30, 0.01)], 1, 1e-4).exact(x, 1) * forms.voigt(1).exact(Y, 1)
    assert_close(sobspec.solve(problem, 1, snapshots=1)(x, Y), exact)


@pytest.mark.parametrize("step", [1e-3, 0.1, 10])
@pytest.mark.parametrize("method", ["backward_euler", "crank_nicolson", "gauss", "radau"])
@pytest.mark.parametrize("a", [1, 20])
def test_h1_never_rises_under_the_papers_equation(a, method, step, coarse):
    problem = Problem(
        "u_t = laplacian(u) - a*(dx(x*u) + dy(y*u))",
        "exp(-(x - 1)^2 - 2*y^2)",
        {"a": a},
        ("x", "y"),
    )
    basis = {"family": "hermite", "size": [16, 13], "scale": 1, "center": 0}
    solution = sobspec.solve(problem, 8 * step, step=step, method=method, basis=basis)
    assert solution.norm == "H1"
    assert studies.largest_change(solution.norms["H1"]) <= 0
    assert solution.growth_rate <= -a


def test_gross_pitaevskii_agrees_with_fourier_splitting():
    solution, error = studies.condensate(end=0.2)
    mass = solution.integrals["mass"]
    assert np.abs(mass / np.pi - 1).max() < 1e-10
    assert error < 1e-7


def test_an_anisotropic_oscillator_in_space():
    _, error = studies.oscillator(end=1)
    assert error < 1e-8


def test_a_run_that_cannot_fit_is_refused():
    problem = Problem("u_t = laplacian(u)", "exp(-x^2 - y^2 - z^2)", coordinates=("x", "y", "z"))
    with pytest.raises(sobspec.InputError, match=r"(?s)4096 × 4096 × 4096.*GB.*smaller"):
        sobspec.solve(problem, 1, basis={"size": 4096})
