"""What is reported, stored and shown of a solution with limits at infinity."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import integrate, special

import sobspec
from sobspec._cli import main

pytestmark = pytest.mark.filterwarnings("error::sobspec.AccuracyWarning")
X = np.linspace(-30, 90, 241)
DRIFT = {
    "equation": "u_t = u_xx - 20*u_x - u/2",
    "initial": "2 + erf(x - 1)",
    "time": {"end": 2},
    "output": {"snapshots": 4},
}


def drifted(x, t):
    return np.exp(-t / 2) * (2 + special.erf((x - 1 - 20 * t) / np.sqrt(1 + 4 * t)))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("front") / "front.h5"
    sobspec.run(DRIFT, output=path)
    return path


def close(values, truth, tolerance=1e-8):
    np.testing.assert_allclose(values, truth, rtol=0, atol=tolerance * np.abs(truth).max())


def test_a_loaded_solution_is_u_itself(stored):
    solution = sobspec.load(stored)
    for t in (0.0, 0.5, 1.234, 2.0):
        close(solution(X, t=t), drifted(X, t))
    close(solution([-np.inf, -1e200, 1e200, np.inf]), np.array([1, 1, 3, 3]) / np.e)
    assert "excess over the left limit" in " ".join(str(solution).split())


def test_the_file_holds_u_itself_and_says_how_to_rebuild_it(stored):
    with h5py.File(stored) as file:
        x, t = file["x"][:], file["t"][:]
        close(file["u"][:], drifted(x, t[:, None]))
        assert x[0] < -2 and x[-1] > 50
        assert file.attrs["format_version"] == 2
        center, _, left, right, _ = file["snapshots/background"][:, 0].T
    close([left, right], np.outer([1, 3], np.exp(-t / 2)))
    assert center == pytest.approx(1 + 20 * t, abs=3)


def test_datasets_exports_and_plots_show_u_itself(stored):
    solution = sobspec.load(stored)
    data = solution.to_xarray()
    close(data.u.values, drifted(data.x.values, data.t.values[:, None]))
    assert main(["export", str(stored), "-o", "front.csv"]) == 0
    t, x, u = np.loadtxt("front.csv", delimiter=",", skiprows=1).T
    close(u, drifted(x, t))
    x, u = solution.plot("snapshots").axes[0].lines[-1].get_data()
    close(u, drifted(x, 2))


def test_a_run_starts_from_a_result(stored):
    later = sobspec.run(DRIFT | {"initial": {"file": str(stored)}, "time": {"start": 2, "end": 3}})
    close(later(X), drifted(X, 3))


def test_a_resumed_run_is_the_same_run(stored):
    def interrupt(state):
        if state.t > 1.2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sobspec.run(DRIFT, output="cut.h5", callback=interrupt)
    assert sobspec.load("cut.h5").status == "interrupted"
    sobspec.resume("cut.h5")
    with h5py.File("cut.h5") as resumed, h5py.File(stored) as whole:
        for name in ("u", "history/t", "history/mass", "snapshots/background"):
            close(resumed[name][:], whole[name][:], 1e-13)


def test_a_complex_system_is_stored():
    equations = ["i*a_t = -a_xx + b", "i*b_t = -b_xx + a"]
    problem = sobspec.Problem(equations, {"a": "erf(x)", "b": "0"})
    sobspec.solve(problem, 0.5, snapshots=2, output="waves.h5")
    spread = special.erf(X / np.sqrt(1 + 1j))
    close(sobspec.load("waves.h5")(X, t=0.25), np.outer([np.cos(0.25), -1j * np.sin(0.25)], spread))


def test_rough_data_are_given_as_they_are():
    solution = sobspec.solve(sobspec.Problem("u_t = u_xx", "1 + (x < 0)"), 1, snapshots=1)
    assert solution([-np.inf, -1e-9, 1e-9], t=0).tolist() == [2, 2, 1]


@pytest.mark.parametrize("low", [0.0, 2.0])
def test_a_table_that_has_levelled_off_is_continued_level(low):
    x = np.linspace(-7, 7, 701)
    np.savetxt("front.txt", np.c_[x, low + special.erfc(x)])
    solution = sobspec.run({**DRIFT, "equation": "u_t = u_xx", "initial": {"file": "front.txt"}})
    close(solution(X), low + special.erfc(X / 3))


def test_data_without_limits_get_exit_status_2(capsys):
    x = np.linspace(-2, 2, 41)
    np.savetxt("cut.txt", np.c_[x, np.tanh(x)])
    for initial, cause in ("{file: cut.txt}", "levelled off"), ("exp(x)", "grows without bound"):
        Path("bad.yaml").write_text(f"equation: u_t = u_xx\ninitial: {initial}\ntime: {{end: 1}}")
        assert main(["run", "bad.yaml"]) == 2
        assert cause in capsys.readouterr().err


def excess(integrand, t):
    """The integral of f(x, u, u_x, u∞), by adaptive quadrature of the closed form."""

    def f(x):
        square, y = 1 + 4 * t, x - 1 - 20 * t
        slope = 2 * np.exp(-t / 2 - y * y / square) / np.sqrt(np.pi * square)
        return integrand(x, drifted(x, t), slope, np.exp(-t / 2) * (2 + np.sign(x)))

    return integrate.quad(f, -40, 160, points=[0, 1 + 20 * t, 100], limit=200)[0]


def test_norms_and_integrals_are_those_of_the_excess_over_the_limits():
    integrals = {"square": "u^2", "place": "x*u_x", "far": "exp(-(x - 100)^2)*u"}
    solution = sobspec.run(DRIFT | {"integrals": integrals})
    found = solution.integrals | {name: value**2 for name, value in solution.norms.items()}
    for name, integrand in {
        "mass": lambda x, u, slope, limit: u - limit,
        "square": lambda x, u, slope, limit: u * u - limit * limit,
        "place": lambda x, u, slope, limit: x * slope,
        "far": lambda x, u, slope, limit: np.exp(-((x - 100) ** 2)) * u,
        "L2": lambda x, u, slope, limit: (u - limit) ** 2,
        "H1": lambda x, u, slope, limit: (u - limit) ** 2 + slope**2,
    }.items():
        close(found[name], [excess(integrand, t) for t in solution.t])


def test_checks_pass_and_fail_as_they_should():
    integrals = {"place": "x*u_x", "rise": "u_x", "steepness": "u_x^2"}
    checks = {"place": {"rate": "rise"}, "steepness": "decays", "mass": "conserved"}
    problem = sobspec.Problem("u_t = u_xx/10 - u_x", "erf(x)")
    with pytest.warns(sobspec.AccuracyWarning, match="mass"):
        solution = sobspec.solve(problem, 8, integrals=integrals, checks=checks, snapshots=2)
    passed = {name: bool(verdict) for name, verdict in solution.checks.items()}
    assert passed == {"place": True, "steepness": True, "mass": False}


@pytest.mark.parametrize(
    ("integrand", "cause"), [("x*u", "has no limit"), ("u/sqrt(1 + x^2)", "too slowly")]
)
def test_an_integral_without_a_value_is_refused(integrand, cause):
    with pytest.raises(sobspec.InputError, match=f"integrals.q: .*{cause}"):
        sobspec.run(DRIFT | {"integrals": {"q": integrand}})
