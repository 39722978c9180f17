"""Cases that defeat simple heuristics: each is right, or says why it is not."""

import closed_forms as forms
import numpy as np
import pytest
import random_problems

import sobspec
from sobspec import InputError, Problem

X = np.linspace(-20, 20, 801)
BUMP = "exp(-x^2)"
PLANE = ("x", "y")


def heat(x, t, w=1):
    return forms.drift_diffusion([(1, 0, w)], t).exact(x, t)


def error(solution, exact, *points):
    return np.abs(solution(*points) - exact).max() / np.abs(exact).max()


def test_values_far_away_are_zero():
    solution = sobspec.solve(Problem("u_t = u_xx", BUMP), 1, snapshots=1)
    assert not solution(np.geomspace(1e3, 1e9, 5000)).any()


@pytest.mark.parametrize("rate", [-300, -50, 50])
def test_fast_decay_and_growth(rate):
    solution = sobspec.solve(Problem("u_t = u_xx + r*u", BUMP, {"r": rate}), 1, snapshots=1)
    assert error(solution, np.exp(rate) * heat(X, 1), X) <= 1e-8


@pytest.mark.parametrize("seed", [7, 16])
def test_the_edges_of_a_small_or_distant_box_are_found(seed):
    case, options = random_problems.draw("boxes and kinks", seed)
    assert case.error(case.solve(**options)) <= options["tolerance"]


@pytest.mark.parametrize(
    ("seed", "tolerance"), [(18, 6e-5), (18, 6.212947924877834e-05), (41, 1.9e-4), (80, 3e-4)]
)
def test_a_kink_that_spreads_far_at_a_loose_tolerance(seed, tolerance):
    case, options = random_problems.draw("boxes and kinks", seed)
    assert case.error(case.solve(**options | {"tolerance": tolerance})) <= tolerance


def test_unknowns_of_very_different_sizes():
    case = forms.dalembert(1e-8, v=3e8)
    assert case.error(case.solve(snapshots=2)) <= 1e-8


def test_a_faint_spike_in_a_callable():
    problem = Problem("u_t = u_xx", lambda x: heat(x, 0) + 1e-5 * heat(x - 0.5, 0, 0.01))
    exact = heat(X, 1) + 1e-5 * heat(X - 0.5, 1, 0.01)
    assert error(sobspec.solve(problem, 1, snapshots=1), exact, X) <= 1e-8


def test_data_near_underflow_are_refused():
    with pytest.raises(InputError, match=r"(?s)1e-300.*limits of floating point.*Rescale"):
        sobspec.solve(Problem("u_t = u_xx", "1e-300*exp(-x^2)"), 1)


# The problem, the options, and the cause that the warning has to name.
OUT_OF_REACH = {
    "gain on a tail below rounding": (
        Problem("u_t = 100*exp(-(x - 8)^2)*u", BUMP),
        {"snapshots": 50},
        r"state 0 is unstable near x = [78]\b.*magnifies rounding",
    ),
    "oscillation that radau damps": (
        Problem(["u_t = 0*u", "i*v_t = 1e12*v"], {"u": BUMP, "v": BUMP}),
        {"method": "radau", "step": 0.5},
        "steps are too long for radau",
    ),
    "oscillation that radau and its companion both damp": (
        Problem(["u_t = -u^3", "i*v_t = 1e8*v"], {"u": BUMP, "v": BUMP}),
        {"method": "radau", "step": 0.1, "tolerance": 1e-3},
        "steps are too long for radau",
    ),
    "oblique bump": (
        Problem(
            "u_t = laplacian(u)",
            "exp(-x^2 - y^2) + exp(-(x + y - 70)^2/2 - (x - y - 10)^2/2)",
            coordinates=PLANE,
        ),
        {"tolerance": 1e-3, "basis": {"max_size": 40}},
        "initial value.*too widely spread",
    ),
    "oblique absorber": (
        Problem(
            "u_t = -exp(-1e4*((x + y - 1)^2 + (x - y - 0.3)^2))*u",
            "exp(-x^2 - y^2)",
            coordinates=PLANE,
        ),
        {"tolerance": 1e-3, "basis": {"max_size": 24}},
        "a coefficient, source or product has content beyond the basis",
    ),
}


@pytest.mark.parametrize("name", OUT_OF_REACH)
def test_what_cannot_be_resolved_is_warned_of_with_its_cause(name):
    problem, options, cause = OUT_OF_REACH[name]
    with pytest.warns(sobspec.AccuracyWarning, match=f"not resolved.*{cause}"):
        solution = sobspec.solve(problem, 1, **{"snapshots": 1} | options)
    assert not solution.resolved


def test_an_oblique_bump_is_found():
    initial = "exp(-x^2 - y^2) + exp(-(x + y - 70)^2/2 - (x - y - 10)^2/2)"
    problem = Problem("u_t = laplacian(u)", initial, coordinates=PLANE)
    solution = sobspec.solve(problem, 1, snapshots=1, tolerance=1e-3)
    assert solution([0, 40], [0, 30]) == pytest.approx([0.2, 0.2], 1e-3)


def test_a_pinned_basis_does_not_pass_for_the_lowest_well():
    problem = Problem("E*u = -u_xx + min(x^2, (x - 40)^2 - 5)*u")
    with pytest.warns(sobspec.AccuracyWarning):
        sobspec.eigen(problem, basis={"family": "hermite", "size": 64, "scale": 1, "center": 0})


@pytest.mark.parametrize(
    ("term", "exact"),
    [
        ("-sqrt(u)", heat(X, 0) / (1 + np.sqrt(heat(X, 0)) / 2) ** 2),
        ("log(u)", np.exp(-np.e * X * X)),
    ],
)
def test_terms_undefined_where_the_tail_dips_below_zero(term, exact):
    solution = sobspec.solve(Problem(f"u_t = u*({term})", BUMP), 1, snapshots=1)
    assert error(solution, exact, X) <= 1e-8
