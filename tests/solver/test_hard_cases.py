"""Cases that defeat simple heuristics: each has to be right, or to say that it is not."""

import warnings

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


# The problem, the options, the points, and the solution there at t = 1.
TRAPS = {
    "gain outside the basis": (
        Problem("u_t = 100*exp(-(x - 8)^2)*u", BUMP),
        {},
        [X],
        np.exp(-X * X + 100 * np.exp(-((X - 8) ** 2))),
    ),
    "faint spike in a callable": (
        Problem("u_t = u_xx", lambda x: heat(x, 0) + 1e-5 * heat(x - 0.5, 0, 0.01)),
        {},
        [X],
        heat(X, 1) + 1e-5 * heat(X - 0.5, 1, 0.01),
    ),
    "underflow": (Problem("u_t = u_xx", "1e-300*exp(-x^2)"), {}, [X], 1e-300 * heat(X, 1)),
    "oscillation that radau damps": (
        Problem(["u_t = 0*u", "i*v_t = 1e12*v"], {"u": BUMP, "v": BUMP}),
        {"method": "radau", "step": 0.5},
        [X],
        np.outer([1, np.exp(-1e12j)], heat(X, 0)),
    ),
    "oblique bump": (
        Problem(
            "u_t = laplacian(u)",
            "exp(-x^2 - y^2) + exp(-(x + y - 70)^2/2 - (x - y - 10)^2/2)",
            coordinates=PLANE,
        ),
        {"tolerance": 1e-3},
        [[0, 40], [0, 30]],
        np.array([0.2, 0.2]),
    ),
    "oblique absorber": (
        Problem(
            "u_t = -exp(-1e4*((x + y - 1)^2 + (x - y - 0.3)^2))*u",
            "exp(-x^2 - y^2)",
            coordinates=PLANE,
        ),
        {"tolerance": 1e-3, "basis": {"max_size": 32}},
        [[0, 0.65], [0, 0.35]],
        np.exp([0, -1.545]),
    ),
}


@pytest.mark.parametrize("name", TRAPS)
def test_never_wrong_in_silence(name):
    problem, options, points, exact = TRAPS[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sobspec.AccuracyWarning)
        try:
            solution = sobspec.solve(problem, 1, snapshots=1, **options)
        except InputError as refusal:
            assert name == "underflow", refusal
            return
    assert solution.resolved == (not caught)
    assert caught or error(solution, exact, *points) <= options.get("tolerance", 1e-8)


WELLS = {
    "E*u = -u_xx/2 - (6*sech(x)^2 + 4.375*sech(x - 40)^2)*u": [-4.5, -3.125],
    "E*u = -u_xx/2 - (6*sech(x)^2 + 4.375*sech(x - 200)^2)*u": [-4.5, -3.125],
    "E*u = -u_xx + min(x^2, (x - 200)^2 + 0.5)*u": [1, 1.5, 3, 3.5],
    "E*u = -u_xx + (abs(x) - 50)^2*u": [1, 1, 3, 3],
    ("E*u = -u_xx + x^2*u", "E*v = -v_xx + ((x - 30)^2 + 0.5)*v"): [1, 1.5, 3, 3.5],
}


@pytest.mark.parametrize("equation", WELLS, ids=str)
def test_no_eigenvalue_of_a_distant_well_is_skipped(equation, coarse):
    exact = WELLS[equation]
    solution = sobspec.eigen(Problem(equation), count=len(exact), basis={"max_size": 384})
    assert solution.eigenvalues == pytest.approx(exact[: len(solution.eigenvalues)], 1e-8)
    assert solution.resolved == (len(solution.eigenvalues) == len(exact))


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
