"""Branches through known folds, and what is kept of them."""

import numpy as np
import pytest

import sobspec
from sobspec import AccuracyWarning, Problem
from sobspec._cli import main

# u = A exp(−x²/2) solves it where a = A³ − 3A² + 2.5A, which turns at A = 1 ± 1/√6.
CUBIC = "u_t = u_xx + (1 - x^2)*u - (A^2 - 3*A + 2.5)*u + a*exp(-x^2/2)"
CONFIG = {
    "equation": CUBIC,
    "parameters": {"a": 0, "A": "integral(u)/sqrt(2*pi)"},
    "steady": {"follow": {"parameter": "a", "to": 1}},
}


def drive(amplitude):
    return amplitude**3 - 3 * amplitude**2 + 2.5 * amplitude


@pytest.fixture(scope="module")
def branch(tmp_path_factory):
    path = tmp_path_factory.mktemp("branch") / "branch.h5"
    sobspec.run(CONFIG, output=path)
    return path


def test_both_folds_of_an_s_are_passed_and_located(branch):
    found = sobspec.load(branch)
    amplitudes = np.array([state(0) for state in found])
    assert found.resolved and found.parameters["a"][[0, -1]].tolist() == [0, 1]
    assert found.parameters["a"] == pytest.approx(drive(amplitudes), abs=1e-8)
    assert found.folds == pytest.approx(drive(1 + np.array([-1, 1]) / 6**0.5), 1e-8)
    clear = np.abs(np.abs(amplitudes - 1) - 6**-0.5) > 1e-6
    assert (found.stable == (np.abs(amplitudes - 1) > 6**-0.5))[clear].all()


def test_a_branch_is_saved_along_its_own_dimension(branch):
    xarray = pytest.importorskip("xarray")
    found = sobspec.load(branch)
    with xarray.open_dataset(branch, engine="h5netcdf") as stored:
        assert stored["u"].dims == found.to_xarray()["u"].dims == ("branch", "x")
        assert stored["a"][stored["fold"] > 0].values.tolist() == found.folds.tolist()


def test_the_diagram_and_the_summary_mark_stability(branch):
    found = sobspec.load(branch)
    (axes,) = found.plot("branch").axes
    assert [line.get_linestyle() for line in axes.lines[:3]] == ["-", "--", "-"]
    assert f"a = {drive(1 - 6**-0.5):.10g}" in str(found)
    assert "; unstable at a = " in str(found)


def test_a_point_of_a_branch_starts_an_evolution(branch):
    found = sobspec.load(branch)
    parameters = CONFIG["parameters"] | {"a": float(found.parameters["a"][2])}
    start = {"file": str(branch), "t": 2}
    run = sobspec.run(
        {"equation": CUBIC, "parameters": parameters, "initial": start, "time": {"end": 1}}
    )
    assert run([0, 1]) == pytest.approx(found[2]([0, 1]), 1e-7)


def test_a_ground_state_only_turns_its_phase_in_time():
    terms = "-u_xx/2 + x^2*u/2 + 5*abs(u)^2*u"
    ground = sobspec.eigen(Problem(f"mu*u = {terms}"), mass=1)
    run = sobspec.solve(Problem(f"i*u_t = {terms}", ground), 0.2, snapshots=1, tolerance=1e-6)
    assert run([0, 1]) == pytest.approx(ground([0, 1]) * np.exp(-0.2j * ground.eigenvalues), 1e-6)


def test_the_spectrum_along_a_branch_is_a_table(tmp_path):
    problem = Problem("u_t = u_xx - a*u + u^3", "sech(x)", {"a": 1})
    options = {"follow": {"parameter": "a", "to": 1.2}, "stability": {"count": 2}}
    found = sobspec.steady(problem, **options, tolerance=1e-4, output=tmp_path / "table.h5")
    assert found.eigenvalues == pytest.approx(np.outer(found.parameters["a"], [3, 0]), 1e-4)
    assert not found.stable.any() and not len(found.folds)
    assert len(found.plot("eigenvalues").axes[0].lines) == 3


def test_a_branch_that_meets_zero_before_its_end_says_so():
    problem = Problem("u_t = u_xx - x^2*u + a*u - u^3", "exp(-x^2/2)", {"a": 1.5})
    with pytest.warns(AccuracyWarning, match="meets the zero state"):
        found = sobspec.steady(problem, follow={"parameter": "a", "to": 0}, tolerance=1e-5)
    assert found.parameters["a"][-1] == pytest.approx(1, abs=0.02)


def test_a_failure_exits_with_3_and_keeps_its_iterate(tmp_path, capsys):
    config, output = tmp_path / "zero.yaml", tmp_path / "zero.h5"
    config.write_text("equation: u_t = u_xx - u - u^3\ninitial: exp(-x^2)\nsteady: true\n")
    assert main(["run", str(config), "-o", str(output), "--no-plots"]) == 3
    assert "fell to zero" in capsys.readouterr().out
    kept = sobspec.load(output)
    assert (len(kept), kept.resolved) == (1, False)


def test_a_vertical_branch_ends_and_has_no_folds():
    """The pulse widens without end as a tends to 3/16."""
    problem = Problem("u_t = u_xx - a*u + u^3 - u^5", "sech(x/2)/1.3", {"a": 0.17})
    with pytest.warns(sobspec.AccuracyWarning, match="becomes vertical"):
        branch = sobspec.steady(problem, follow={"parameter": "a", "to": 0.25}, tolerance=1e-4)
    assert branch.parameters["a"][-1] == pytest.approx(3 / 16, rel=1e-5)
    assert len(branch.folds) == 0
