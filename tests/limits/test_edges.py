"""Limits at the open end of a half-line or a radius, and on a line with breaks."""

import numpy as np
import pytest
from scipy.special import erf, erfc, erfcx

import sobspec

pytestmark = pytest.mark.filterwarnings("error::sobspec.AccuracyWarning")
X = np.linspace(0, 30, 301)
HALF = {"x": [0, np.inf]}


def solved(equation, initial, domain=None, boundary=None, **options):
    problem = sobspec.Problem(equation, initial, domain=domain, boundary=boundary)
    solution = sobspec.solve(problem, 1, snapshots=2, **options)
    assert solution.resolved
    return solution


def close(values, truth, tolerance=1e-8):
    assert np.abs(values - truth).max() <= tolerance * np.abs(truth).max()


def test_a_wall_that_cools_a_uniform_state():
    solution = solved("u_t = u_xx", "1", HALF, ["u_x = 2*u at x = 0"], tolerance=1e-6)
    close(solution(X), erf(X / 2) + np.exp(-X * X / 4) * erfcx(X / 2 + 2), 1e-6)


def test_a_wall_beside_a_limit_that_decays():
    solution = solved("u_t = u_xx - 5*u", "erf(x)", HALF, ["u = 0 at x = 0"])
    close(solution([*X, np.inf]), np.exp(-5) * erf(np.append(X, np.inf) / 5**0.5))
    close(solution.integrals["mass"][-1], -np.exp(-5) * (5 / np.pi) ** 0.5)


def test_a_radius():
    solution = solved("u_t = laplacian(u) + cos(t)", "1 + exp(-x^2)", {"x": {"radial": 3}})
    close(solution(X), 1 + np.sin(1) + np.exp(-X * X / 5) / 5**1.5)
    close(solution.integrals["mass"], np.pi**1.5)
    close(solution.norms["L2"] ** 2, (np.pi / 2 / (1 + 4 * solution.t)) ** 1.5)


def test_two_materials_in_contact():
    solution = solved("u_t = dx((1 + 3*(x > 0))*u_x)", "x < 0", tolerance=1e-6)
    close(solution([-X, X]), np.array([1 + 2 * erf(X / 2), erfc(X / 4)]) / 3, 1e-6)


def test_a_table_need_not_decay_at_a_wall(tmp_path):
    x = np.linspace(0, 7, 701)
    np.savetxt(
        tmp_path / "start.txt", np.c_[x, 2 + np.exp(-((x + 1) ** 2)) + np.exp(-((x - 1) ** 2))]
    )
    config = {"equation": "u_t = u_xx", "initial": {"file": str(tmp_path / "start.txt")}}
    config |= {"domain": HALF, "boundary": ["u_x = 0 at x = 0"], "time": {"end": 1}}
    solution = sobspec.run(config | {"output": {"snapshots": 1}})
    close(solution(X), 2 + (np.exp(-((X + 1) ** 2) / 5) + np.exp(-((X - 1) ** 2) / 5)) / 5**0.5)
    with pytest.raises(sobspec.InputError, match="to the domain edge"):
        sobspec.run(config | {"domain": {"x": [-1, np.inf]}, "boundary": ["u = 0 at x = -1"]})
