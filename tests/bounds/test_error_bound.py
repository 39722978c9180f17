"""The proved bound against true errors, where it is withheld, and the guarantee."""

import pickle
import subprocess
import sys

import bounded_problems
import closed_forms as forms
import h5py
import numpy as np
import pytest
from scipy.special import erf

import sobspec
from sobspec._tasks import proving

pytestmark = pytest.mark.filterwarnings("ignore::sobspec.AccuracyWarning")
GAUSSIAN = "exp(-x^2)"
HEAT = forms.drift_diffusion([(1.0, 1.0, 1.0)], 1.0)
PINNED = {"family": "hermite", "size": 24, "scale": 1.2, "center": 0}


def words(solution):
    return " ".join(repr(solution).split())


@pytest.mark.parametrize("number", [0, 4, 10, 12, 15, 17, 18, 23, 25, 31, 34])
def test_seeded_problems(number):
    outcome = bounded_problems.outcome(number)
    assert outcome.error <= outcome.bound <= 100 * outcome.error


@pytest.mark.parametrize("number", [0, 2, 3, 5, 7, 8, 14])
def test_a_crude_comparison_function_is_within_its_own_bound(number):
    """Here the residual and the stability estimate carry the whole bound."""
    outcome = bounded_problems.crude_outcome(number)
    assert 1e-9 < outcome.error <= outcome.bound


def test_a_confining_drift_is_bounded_for_a_long_time():
    """In H¹ its rate would allow a factor e⁵⁰."""
    case = forms.drift_diffusion([(1.0, 2.0, 0.7)], 100.0, a=-1.0)
    solution = case.solve(snapshots=2, guarantee=True)
    assert case.error(solution) <= solution.error_bound <= 1e-8


def test_the_estimate_of_a_confining_drift_allows_its_concentration():
    """A wide density narrows by 20, so the estimate has to allow its peak to rise as much."""
    case = forms.drift_diffusion([(1.0, 0.0, 1.0)], 40.0, D=1.25e-3, a=-1.0)
    proof = bounded_problems.Proof(case.problem, (0.0, 40.0))
    estimate, x = proof._best, np.linspace(-12, 12, 4801)
    norms = []
    for t in (0.0, 40.0):
        u, weights = case.exact(x, t), [bounded_problems.at(w, x) for w in estimate.weights]
        norms.append(np.sum(weights[0] * u**2 + weights[1] * np.gradient(u, x) ** 2) ** 0.5)
    assert estimate.exponent(40.0) == 0 and 1 < norms[1] / norms[0] <= estimate.factor


def test_data_that_the_basis_misses_are_counted():
    problem = sobspec.Problem("u_t = u_xx", "exp(-x^2) + 1e-3*exp(-(x - 25)^2)")
    solution = sobspec.solve(problem, 0.01, basis=PINNED | {"scale": 0.7}, snapshots=1)
    assert 1e-3 <= solution.error_bound <= 2e-3


def test_a_source_pulse_between_fixed_steps_is_counted():
    equation = "u_t = exp(-((t - 0.3)/1e-4)^2)*exp(-x^2)"
    options = {"step": 1, "method": "backward_euler", "snapshots": 1}
    solution = sobspec.solve(sobspec.Problem(equation, GAUSSIAN), 1, **options)
    peak = 1 + 1e-4 * np.pi**0.5 * (erf(7e3) + erf(3e3)) / 2
    error = abs(solution(0.0) - peak) / peak
    assert 1e-4 < error <= solution.error_bound <= 2 * error


def test_a_wrong_carrier_is_counted():
    case = forms.packet(1e-3, p=30.0)
    solution = case.solve(basis=PINNED | {"carrier": 23}, snapshots=1)
    assert 1e-2 < case.error(solution) <= solution.error_bound


@pytest.mark.parametrize("scale", [1.3, 4.0])
def test_a_run_in_a_box_is_bounded_with_what_its_edges_cut_off(scale):
    basis = {"family": "fourier", "size": 40, "scale": scale, "center": 1}
    solution = HEAT.solve(basis=basis, snapshots=2)
    assert 1e-6 < HEAT.error(solution) <= solution.error_bound <= 30 * HEAT.error(solution)


def test_a_polynomial_that_cancels_far_from_the_origin_is_read_exactly():
    c = 30000.25
    equation = f"u_t = u_xx - (x^2 - {2 * c}*x + {c * c})*u"
    solution = sobspec.solve(sobspec.Problem(equation, f"exp(-(x - {c})^2/2)"), 1, snapshots=1)
    z = np.linspace(-5, 5, 81)
    error = np.abs(solution(c + z) * np.e - np.exp(-z * z / 2)).max()
    assert error <= solution.error_bound <= 1e-9


REFUSED = {
    "nonlinear": (sobspec.Problem("u_t = u_xx - u^2", GAUSSIAN), {}),
    "callable": (sobspec.Problem("u_t = u_xx", lambda x: np.exp(-x * x)), {}),
    "no finite growth rate": (sobspec.Problem("u_t = u_xx + x*u", GAUSSIAN), {}),
    "may jump": (sobspec.Problem("u_t = u_xx", "abs(x) < 1"), {}),
    "to be finite": (sobspec.Problem("u_t = u_xx", "sin(x)/x*exp(-x^2)"), {}),
    "limits at infinity": (sobspec.Problem("u_t = u_xx", "tanh(x)"), {}),
    "one equation": (sobspec.Problem("u_tt = u_xx", {"u": GAUSSIAN, "u_t": 0}), {}),
    "has a domain": (
        sobspec.Problem(
            "u_t = u_xx", "x*exp(-x^2)", domain={"x": [0, "inf"]}, boundary="u = 0 at x = 0"
        ),
        {},
    ),
    "tails of": (
        sobspec.Problem("u_t = u_xx", GAUSSIAN),
        {"basis": {"family": "shifted_hermite", "rho": 0.5, "size": 24}},
    ),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_no_bound_comes_with_its_reason(reason, tmp_path):
    problem, options = REFUSED[reason]
    options = options | {"snapshots": 1, "tolerance": 1e-4}
    solution, steps = sobspec.solve(problem, 0.1, **options), []
    assert solution.error_bound is None and reason in words(solution)
    with pytest.raises(sobspec.InputError, match=f"guarantee: no bound.*{reason}"):
        sobspec.solve(
            problem, 0.1, guarantee=True, callback=steps.append, output=tmp_path / "a.h5", **options
        )
    assert steps == [] and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("reason", ["limits at infinity", "has a domain"])
def test_the_rate_is_for_all_of_space_and_finite_norms(reason):
    solution = sobspec.solve(REFUSED[reason][0], 0.1, snapshots=1, tolerance=1e-4)
    assert solution.equation_growth_rate is None and reason in words(solution)


def test_a_guarantee_is_for_a_run_in_time_and_is_true_or_false():
    with pytest.raises(sobspec.InputError, match="only for a run in time"):
        sobspec.run({"equation": "E*u = -u_xx + x^2*u", "eigen": True, "guarantee": True})
    with pytest.raises(sobspec.InputError, match="true or false"):
        HEAT.solve(guarantee=1e-8)


def test_a_guarantee_refines_a_run_whose_bound_is_too_large():
    """Short waves weigh more in the bound than in the max norm, which is all that a run watches."""
    case = forms.packet(2.0, p=5e3)
    case.equation = "i*u_t = -u_xx/2 + i*p*u_x + p^2/2*u"  # as seen by one who moves with it
    case.exact = lambda x, t: np.exp(5e3j * x) * forms.packet(2.0).exact(x, t)
    case.x = np.linspace(-15, 15, 301)
    options = {"tolerance": 1e-3, "snapshots": 20}
    plain, proved = case.solve(**options), case.solve(guarantee=True, **options)
    assert plain.resolved and plain.error_bound > 1e-3
    assert proved.resolved and case.error(proved) <= proved.error_bound <= 1e-3


def test_a_guarantee_that_pins_defeat_fails_with_a_warning():
    with pytest.warns(sobspec.AccuracyWarning) as caught:
        solution = HEAT.solve(guarantee=True, basis=PINNED, step=0.5, snapshots=1)
    assert any("not guaranteed" in str(warning.message) for warning in caught)
    assert not solution.resolved and solution.error_bound >= HEAT.error(solution) > 1e-8


def test_a_run_that_does_not_ask_loads_none_of_it():
    script = (
        "import sys, sobspec; s = sobspec.solve(sobspec.Problem('u_t = u_xx', 'exp(-x^2)'), 1);"
        "assert s.resolved and 'sobspec._bounds' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_file_and_the_summary_carry_both_numbers(tmp_path, monkeypatch):
    solution = HEAT.solve(guarantee=True, snapshots=4, output=tmp_path / "a.h5")
    monkeypatch.delattr(proving, "_bounds")  # so nothing is computed again
    with h5py.File(tmp_path / "a.h5") as file:
        assert file.attrs["error_bound"] == file["snapshots/error_bound"][:].max()
        assert file.attrs["equation_growth_rate"] == 0
        stored = file.attrs["error_bound"]
    for copy in (sobspec.load(tmp_path / "a.h5"), pickle.loads(pickle.dumps(solution))):
        assert "proved in the max norm" in words(copy) and "0, proved for the equation" in words(
            copy
        )
        assert (copy.error_bound, copy.equation_growth_rate) == (stored, 0)
    labels = [text.get_text() for text in solution.plot("error").axes[0].get_legend().texts]
    assert labels == ["estimate", "proved bound", "tolerance"]
    labels = [text.get_text() for text in solution.plot("norms").axes[0].get_legend().texts]
    assert [label.split("'")[0] for label in labels[-2:]] == ["equation", "scheme"]


def test_a_loaded_result_gets_its_bound_when_asked(tmp_path):
    HEAT.solve(snapshots=2, basis=PINNED, output=tmp_path / "a.h5")
    loaded = sobspec.load(tmp_path / "a.h5")
    assert "error bound" not in repr(loaded)
    assert HEAT.error(loaded) <= loaded.error_bound <= 10 * HEAT.error(loaded)
    assert "error bound" in repr(loaded)


def test_a_resumed_run_is_bounded_from_its_start(tmp_path):
    path = tmp_path / "a.h5"
    stopped = HEAT.solve(guarantee=True, snapshots=4, output=path, callback=lambda s: s.t >= 0.5)
    assert stopped.status == "stopped" and HEAT.error(stopped) <= stopped.error_bound <= 1e-8
    longer = sobspec.resume(path, end=2)
    assert longer.t[-1] == 2 and HEAT.error(longer) <= longer.error_bound <= 1e-8
    with h5py.File(path) as file:
        assert len(file["snapshots/error_bound"]) == len(longer)
