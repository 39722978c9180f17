"""Files that an earlier release wrote still load, resume and extend. See released/make.py."""

import json
import os
import shutil
from pathlib import Path

import closed_forms as forms
import numpy as np
import pytest

import sobspec

RELEASED = Path(__file__).parent / "released"
STORED = json.loads((RELEASED / "values.json").read_text())
X = np.linspace(-20, 45, 261)


def plane(x, t):
    """Along the diagonal y = x."""
    across, along = 4 + 4 * t, 9 + 4 * t
    return 6 / np.sqrt(across * along) * np.exp(-((x - t) ** 2) / across - x**2 / along)


# For each killed run, its exact solution and its tolerance.
KILLED = {
    "linear": (forms.WORKLOADS["W1"].exact, 1e-8),
    "soliton": (forms.nls(1).exact, 1e-6),
    "system": (forms.exchange(1).exact, 1e-8),
    "box": (forms.rough("box", 1).exact, 1e-6),
    "pinned": (forms.drift_diffusion([(1, 1, 2**0.5)], 1, a=-1).exact, 1e-8),
    "plane": (plane, 1e-5),
    "moving": (forms.drift_diffusion([(1, 0, 1)], 1, b=30).exact, 1e-7),
}
# The run `linear` has two checks that are meant to fail.
pytestmark = pytest.mark.filterwarnings("ignore:the check that (mean|swell)")


def copy(name):
    for path in RELEASED.glob(f"{name}.h5*"):
        shutil.copy(path, ".")
    return f"{name}.h5"


def assert_begins_as_stored(solution, name):
    stored = STORED[name]
    count = len(stored["t"])
    assert solution.t[:count].tolist() == stored["t"]
    values = [solution[k](*stored["points"]) for k in range(count)]
    expected = np.array(stored["real"]) + 1j * np.array(stored["imag"])
    if name == "box":  # whose start was given as a smoothed series, and now is the box itself
        expected[0] = np.abs(stored["points"][0]) < 1
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-13)
    assert [solution[k].error_estimate for k in range(count)] == stored["errors"]
    measures = solution.norms | solution.integrals
    assert {key: series[:count].tolist() for key, series in measures.items()} == stored["measures"]
    assert solution.norm == stored["norm"]


def assert_ends_right(solution, name, times):
    exact, tolerance = KILLED[name]
    assert (solution.status, solution.resolved, solution.warnings) == ("complete", True, [])
    assert solution.t.tolist() == times
    points = [X] * len(STORED[name]["points"])
    for state in list(solution)[1:]:
        truth = exact(X, state.t)
        assert np.abs(state(*points) - truth).max() <= tolerance * np.abs(truth).max()


def passed(solution):
    return {quantity: verdict.passed for quantity, verdict in solution.checks.items()}


@pytest.mark.parametrize("name", STORED)
def test_a_file_loads_whole(name):
    solution, stored = sobspec.load(copy(name)), STORED[name]
    assert_begins_as_stored(solution, name)
    assert (len(solution), solution.status) == (len(stored["t"]), stored["status"])
    assert solution.growth_rate == stored["growth_rate"]
    checks = {key: [v.passed, v.claim, v.detail] for key, v in solution.checks.items()}
    assert checks == stored["checks"]


def test_the_stationary_results_are_right():
    assert sobspec.load(copy("eigen")).eigenvalues == pytest.approx([1, 3, 5])
    gaussian = np.exp(-(X**2) / 2) / np.sqrt(2 * np.pi)
    assert sobspec.load(copy("steady"))(X) == pytest.approx(gaussian, abs=1e-8)


@pytest.mark.parametrize("name", KILLED)
def test_a_killed_run_resumes(name):
    resumed = sobspec.resume(copy(name))
    assert not os.path.exists(f"{name}.h5.journal")
    expected = {quantity: verdict[0] for quantity, verdict in STORED[name]["checks"].items()}
    if name == "linear":
        expected["mean"] = False
    for solution in resumed, sobspec.load(f"{name}.h5"):
        assert_begins_as_stored(solution, name)
        assert_ends_right(solution, name, [0, 0.25, 0.5, 0.75, 1])
        assert passed(solution) == expected


def test_checks_remember_what_came_before_the_kill():
    checks = sobspec.resume(copy("linear")).checks
    assert "largest rise 9.1e-01 at t = 0.5," in checks["swell"].detail
    assert "largest relative drift 1.6e+00 at t = 1," in checks["mean"].detail


def test_a_pinned_basis_stays_and_a_free_one_follows():
    pinned = sobspec.resume(copy("pinned"))
    assert {*zip(pinned.sizes, pinned.scales, pinned.centers, strict=True)} == {(40, 1, 0)}
    assert sobspec.resume(copy("moving")).centers[-1] > 20


def test_a_complete_run_is_extended():
    longer = sobspec.resume(copy("evolution"), end=1.5)
    assert_begins_as_stored(longer, "evolution")
    assert_ends_right(longer, "linear", [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5])
    assert passed(longer) == {"H1": True, "mass": True, "mean": False, "swell": False}
