"""Errors that pieces make at their ends: at driven edges, in rounding, and beside coarse pieces."""

import numpy as np
import pytest

import sobspec
from sobspec import AccuracyWarning, Problem

pytestmark = pytest.mark.filterwarnings("error")

HALF = {"x": [0, "inf"]}
X = np.linspace(0, 12, 121)


def test_a_wave_whose_edge_is_held_at_a_value():
    data = {"u": "tanh(x) - 1", "u_t": 0}
    problem = Problem("u_tt = u_xx", data, domain=HALF, boundary=["u = -1 at x = 0"])
    solution = sobspec.solve(problem, 1.5, snapshots=3)
    assert solution.resolved
    truth = (np.tanh(X + 1.5) + np.tanh(X - 1.5)) / 2 - 1
    assert solution(X)[0] == pytest.approx(truth, abs=1e-8)


@pytest.mark.parametrize("condition", ["u = -tanh(t) - 1", "u_x = 1/cosh(t)^2"])
def test_a_front_that_is_fed_through_an_edge(condition):
    data = {"u": "tanh(x) - 1", "u_t": "-1/cosh(x)^2"}
    problem = Problem("u_tt = u_xx", data, domain=HALF, boundary=[f"{condition} at x = 0"])
    solution = sobspec.solve(problem, 1.5, snapshots=25)
    assert solution.resolved
    assert solution(X)[0] == pytest.approx(np.tanh(X - 1.5) - 1, abs=1e-8)


@pytest.mark.parametrize("left, factor", [("u", "1"), ("u_x", "1/(1 + i*t)")])
def test_a_packet_that_is_fed_through_an_edge(left, factor):
    condition = f"{left} = {factor}*exp(-1/(2 + 2*i*t))/sqrt(1 + i*t) at x = 0"
    problem = Problem("i*u_t = -u_xx/2", "exp(-(x - 1)^2/2)", domain=HALF, boundary=[condition])
    solution = sobspec.solve(problem, 1, snapshots=2)
    assert solution.resolved
    assert solution(X) == pytest.approx(
        np.exp(-((X - 1) ** 2) / (2 + 2j)) / (1 + 1j) ** 0.5, abs=1e-8
    )


def test_pieces_that_stop_growing_name_their_rounding():
    data = {"u": "x*exp(-x^2)", "u_t": 0}
    problem = Problem("u_tt = u_xx", data, domain=HALF, boundary=["u = 0 at x = 0"])
    with pytest.warns(AccuracyWarning, match="because rounding errors"):
        solution = sobspec.solve(
            problem, 0.05, tolerance=1e-12, snapshots=1, basis={"max_size": 400}
        )
    truth = sum(x * np.exp(-x * x) for x in (X + 0.05, X - 0.05)) / 2
    assert solution(X)[0] == pytest.approx(truth, abs=1e-9)


def test_heat_spreads_from_a_narrow_piece_into_a_far_longer_one():
    walls = ["u = 0 at x = -100", "u = 0 at x = 100"]
    data, domain = "exp(-((x - 0.5)/0.001)^2)", {"x": [-100, 100]}
    problem = Problem("u_t = u_xx", data, domain=domain, boundary=walls)
    solution = sobspec.solve(problem, 1e-6, tolerance=1e-6, snapshots=1)
    assert solution.resolved
    z = np.linspace(-12, 12, 401)
    assert solution(0.5 + z / 1000) * 5**0.5 == pytest.approx(np.exp(-z * z / 5), abs=1e-6, rel=0)


def test_values_that_disagree_at_a_corner_are_kept_along_their_edges():
    edges = ["u = 1 at x = 0", "u = 0 at x = 1", "u = 0 at y = 0", "u = 0 at y = 1"]
    square = {"x": [0, 1], "y": [0, 1]}
    problem = Problem("u_xx + u_yy = 0", None, None, "x y", domain=square, boundary=edges)
    with pytest.warns(AccuracyWarning, match="not resolved"):
        solution = sobspec.steady(problem, basis={"size": 16})
    x, y = np.ix_(np.linspace(0.3, 0.7, 5), np.linspace(0, 1, 5))
    # The potential of a half-strip, and its images in x = 1.
    images = (np.arctan(np.sin(np.pi * y) / np.sinh(np.pi * (x + 2 * k))) for k in range(-5, 6))
    error = np.abs(solution(x, y) - 2 / np.pi * sum(images))
    assert error.max() < 0.05
    assert error[:, 1:-1].max() < 2e-3
