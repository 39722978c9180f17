"""Runs in a box, against closed forms."""

import gc
import re

import numpy as np
import pytest
import random_problems
from scipy import special

import sobspec
from sobspec import AccuracyWarning, InputError, Problem
from sobspec._files.journal import Journal
from sobspec._galerkin.pseudospectral.mesh import Mesh

pytestmark = pytest.mark.filterwarnings("error::sobspec.AccuracyWarning")

X = np.linspace(-60, 60, 2401)
BUMP = "exp(-x^2)"
FREE = "i*u_t = -u_xx/2"
SOLITON = Problem("i*u_t = -u_xx/2 - abs(u)^2*u", "sech(x)*exp(3*i*x)")


def error(values, exact):
    return np.abs(values - exact).max() / np.abs(exact).max()


def packet(x, t, k=0.0):
    """Of the free Schrödinger equation, from exp(−x² + ikx)."""
    return np.exp(-((x - k * t) ** 2) / (1 + 2j * t) + 1j * k * (x - k * t / 2)) / np.sqrt(
        1 + 2j * t
    )


def soliton(x, t):
    return np.exp(1j * (3 * x - 4 * t)) / np.cosh(x - 3 * t)


def line(solution, label):
    return " ".join(re.search(rf"^{label} +(.*?)\n\S", str(solution), re.S | re.M)[1].split())


CASES = {
    "a packet that travels far": (Problem(FREE, "exp(-x^2 + 15*i*x)"), 3, packet(X, 3, 15), "etd"),
    "a soliton": (SOLITON, 8, soliton(X, 8), "splitting"),
    "a flux": (
        Problem("u_t + 6*u*u_x + u_xxx = 0", "2*sech(x)^2"),
        1,
        2 / np.cosh(X - 4) ** 2,
        "etd",
    ),
    "heat that spreads": (
        Problem("u_t = u_xx", BUMP),
        1e4,
        np.exp(-X * X / 40001) / 40001**0.5,
        "etd",
    ),
    "an operator on u_t": (
        Problem("u_t - u_xxt + u*u_x = 0", "3*sech(x/2)^2"),
        4,
        3 / np.cosh((X - 4) / 2) ** 2,
        "etd",
    ),
    "a source": (
        Problem("u_t = u_xx + (1 + t*(2 - 4*(x - 9)^2))*exp(-(x - 9)^2)", "0"),
        2,
        2 * np.exp(-((X - 9) ** 2)),
        "etd",
    ),
    "an integral": (
        Problem("u_t = u_xx - integral(u)*u/sqrt(pi)", BUMP),
        2,
        np.exp(-X * X / 9) / 9,
        "etd",
    ),
    "a well that moves": (
        Problem("i*u_t = -u_xx/2 - sech(x - 3*t)^2*u", "sech(x)*exp(3*i*x)"),
        4,
        soliton(X, 4),
        "splitting",
    ),
    "a gain beside a nonlinear phase": (
        Problem("u_t = (i*abs(u)^2 - x^2/2)*u", BUMP),
        2,
        np.exp(-2 * X * X + 2j * np.exp(-2 * X * X) * special.exprel(-2 * X * X)),
        "splitting",
    ),
    "a callable": (
        Problem("i*u_t = -u_xx/2 - f(abs(u))*u", "sech(x)*exp(3*i*x)", {"f": np.square}),
        2,
        soliton(X, 2),
        "splitting",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_box_follows_the_solution(name):
    problem, end, exact, method = CASES[name]
    solution = sobspec.solve(problem, end, basis="fourier", snapshots=2)
    assert line(solution, "method").startswith(method)
    assert error(solution(X), exact) <= max(solution.error_estimate, 1e-13) <= 1e-8


def test_coupled_unknowns():
    problem = Problem(["u_t = v", "v_t = u_xx"], {"u": BUMP, "v": "0"})
    solution = sobspec.solve(problem, 20, basis="fourier", snapshots=2)
    assert (
        error(solution["u"](X), (np.exp(-((X - 20) ** 2)) + np.exp(-((X + 20) ** 2))) / 2) <= 1e-8
    )


def test_a_wave_of_varying_speed_takes_a_box_by_itself():
    """With c = 1/s′, u_tt = c (c u_x)_x is the plain wave equation in s."""
    speed = "1/(1 + 0.3*cos(2*x))"
    equation = f"u_tt = {speed}*dx({speed}*u_x)"
    problem = Problem(equation, {"u": "exp(-(x + 0.15*sin(2*x))^2)", "u_t": "0"})
    solution, s = sobspec.solve(problem, 6, tolerance=1e-5, snapshots=1), X + 0.15 * np.sin(2 * X)
    assert "a box costs less" in line(solution, "method")
    assert error(solution["u"](X), (np.exp(-((s - 6) ** 2)) + np.exp(-((s + 6) ** 2))) / 2) <= 1e-5


@pytest.mark.parametrize("method", ["splitting", "etd"])
def test_old_boxes_are_freed_without_the_garbage_collector(method):
    gc.collect()
    before = sum(type(thing) is Mesh for thing in gc.get_objects())
    gc.disable()
    try:
        sobspec.solve(SOLITON, 4, method=method, tolerance=1e-6, snapshots=1)
        assert sum(type(thing) is Mesh for thing in gc.get_objects()) == before
    finally:
        gc.enable()


def test_two_fields_split_together():
    """Manakov's soliton."""
    equations = [f"i*{a}_t = -{a}_xx/2 - (abs(a)^2 + b*conj(b))*{a}" for a in "ab"]
    problem = Problem(equations, {"a": "0.6*sech(x)*exp(3*i*x)", "b": "0.8*sech(x)*exp(3*i*x)"})
    solution = sobspec.solve(problem, 3, method="splitting", snapshots=1)
    assert error(solution["b"](X), 0.8 * soliton(X, 3)) <= 1e-8


@pytest.mark.parametrize(
    ("equation", "factor"),
    [
        ("i*u_t = -u_xx/2 - sech(x)^2*u", np.exp(2j)),
        ("u_t = u_xx/2 + (sech(x)^2 - 3)*u", np.exp(-10)),
    ],
)
def test_a_chebyshev_series(equation, factor):
    options = {"basis": "fourier", "method": "exponential", "tolerance": 1e-10, "snapshots": 1}
    solution = sobspec.solve(Problem(equation, "sech(x)"), 4, **options)
    assert "Chebyshev" in str(solution)
    assert error(solution(X), factor / np.cosh(X)) <= 1e-10


@pytest.mark.parametrize(
    "options",
    [
        {"basis": "fourier", "method": "gauss"},
        {"basis": "fourier", "norm": "H1"},
        {"basis": "hermite", "method": "splitting"},
        {"basis": "laguerre", "method": "etd"},
    ],
    ids=str,
)
def test_families_and_methods_mix(options):
    solution = sobspec.solve(SOLITON, 0.3, tolerance=1e-5, snapshots=1, **options)
    assert line(solution, "basis").startswith(options["basis"])
    assert error(solution(X), soliton(X, 0.3)) <= 1e-5
    assert solution.norms["H1"][-1] == pytest.approx((20 + 2 / 3) ** 0.5, 1e-4)


def test_each_axis_has_its_own_family():
    """Waves along x, and tails along y that no box would hold."""
    problem = Problem(
        "u_t = i*u_xx/2 + u_yy", "exp(-x^2 + 4*i*x)/(1 + y^2)", coordinates=["x", "y"]
    )
    solution = sobspec.solve(problem, 1, method="etd", tolerance=1e-6, snapshots=1)
    assert re.search("x: fourier.*y: laguerre", str(solution), re.S)
    x, y = X[::20, None], X[::20]
    assert (
        error(solution(x, y), packet(x, 1, 4) * np.pi**0.5 / 2 * special.wofz((y + 1j) / 2).real)
        <= 1e-6
    )


def test_a_period_is_a_box_without_edges():
    problem = Problem(
        "u_t = 0.1*u_xx - u*u_x",
        "0.2*sin(x)/(1.1 + cos(x))",
        domain={"x": {"periodic": [0, "2*pi"]}},
    )
    solution, x = sobspec.solve(problem, 2, method="etd", snapshots=2), np.linspace(0, 6, 61)
    decay = np.exp(-0.2)
    assert error(solution(x), 0.2 * decay * np.sin(x) / (1.1 + decay * np.cos(x))) <= 1e-8


@pytest.mark.parametrize("laps", [0.5, 1, 3])
def test_a_wave_that_wraps_around_a_pinned_box_is_an_error(laps):
    """After a whole lap it is back in the middle, and no edge shows that it has been away."""
    basis = {"family": "fourier", "scale": 4, "center": 0}
    with pytest.warns(AccuracyWarning, match="too narrow"):
        solution = sobspec.solve(
            Problem("u_t = -u_x", BUMP), 8 * np.pi * laps, basis=basis, snapshots=1
        )
    assert solution.error_estimate > 0.5


def test_a_narrow_barrier_far_ahead_is_not_jumped():
    """It reflects nothing, and shifts the phase of each wave by a known amount."""
    problem = Problem("i*u_t = -u_xx/2 - 25*sech(5*(x - 300))^2*u", "exp(-x^2/4 + 30*i*x)")
    solution = sobspec.solve(problem, 12, basis="fourier", tolerance=1e-4, snapshots=1)
    x, k = 360 + X[::10], np.linspace(24, 36, 1201)
    waves = np.exp(-((k - 30) ** 2) - 6j * k * k) * (k + 5j) / (k - 5j) * 0.01 / np.pi**0.5
    assert error(solution(x), np.exp(1j * np.outer(x, k)) @ waves) <= 1e-4


def test_a_lattice_that_the_pinned_nodes_miss_is_an_error():
    problem = Problem("i*u_t = -u_xx/2 + 5*cos(40*x)*u", BUMP)
    with pytest.warns(AccuracyWarning, match="content beyond the basis"):
        sobspec.solve(
            problem, 0.1, basis={"family": "fourier", "size": 64, "scale": 2}, tolerance=1e-3
        )


def test_a_long_run_changes_to_a_box_and_a_named_norm_does_not():
    problem = Problem("u_t + 6*u*u_x + u_xxx = 0", "6*sech(x)^2")
    top = 3 + 4 * np.cosh(2 * X / 4 - 2) + np.cosh(X - 16)
    exact = 12 * top / (3 * np.cosh(X / 4 - 7) + np.cosh(3 * X / 4 - 9)) ** 2
    free = sobspec.solve(problem, 0.25, tolerance=1e-5, snapshots=2, checks={"L2": "conserved"})
    assert "a box costs less than a Sobolev basis" in line(free, "method")
    assert error(free(X / 4), exact) <= 1e-5
    assert free.checks["L2"].passed and free.growth_rate is None
    assert "fourier" not in str(
        sobspec.solve(problem, 0.02, tolerance=1e-3, snapshots=1, norm="L2")
    )


def test_a_time_between_snapshots(tmp_path):
    sobspec.solve(SOLITON, 2, basis="fourier", snapshots=2, output=tmp_path / "a.h5")
    assert error(sobspec.load(tmp_path / "a.h5")(X, t=1.37), soliton(X, 1.37)) <= 1e-8


def test_no_guarantee_is_claimed_for_a_box():
    heat = Problem("u_t = u_xx", BUMP)
    solution = sobspec.solve(heat, 1, basis="fourier", snapshots=1)
    assert solution.growth_rate is None
    with pytest.raises(InputError, match="box of plane waves"):
        sobspec.solve(heat, 1, basis="fourier", guarantee=True)


@pytest.mark.parametrize(
    ("equation", "options", "cause"),
    [
        ("u_t = u_xx + u*(1 - u)", {"method": "splitting"}, "splitting is for"),
        ("u_t = u_xx - x^2*u", {"method": "splitting", "order": 4}, "back in time"),
        ("u_t = u_xx", {"method": "etd", "basis": "hermite", "norm": "H1"}, "etd is for"),
    ],
)
def test_refusals(equation, options, cause):
    with pytest.raises(InputError, match=cause):
        sobspec.solve(Problem(equation, BUMP), 1, **options)


@pytest.mark.parametrize(
    ("equation", "initial", "cause", "time"),
    [
        ("u_t = -u*u_x", BUMP, "a shock forms", (np.e / 2) ** 0.5),
        # The pseudo-conformal image of the ground state.
        (
            "i*u_t = -u_xx - abs(u)^4*u",
            "3^0.25*sqrt(sech(2*x))*exp(-i*x^2/4)",
            "the solution collapses",
            1,
        ),
    ],
)
def test_a_singularity_is_seen_coming(equation, initial, cause, time):
    with pytest.warns(AccuracyWarning, match=cause) as caught:
        solution = sobspec.solve(Problem(equation, initial), 2, tolerance=1e-4, snapshots=4)
    assert solution.status == "failed"
    assert float(re.search(r"near t = ([\d.]+)", str(caught[0].message))[1]) == pytest.approx(
        time, 0.03
    )


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (SOLITON, {"method": "splitting"}),
        (SOLITON, {"basis": {"family": "fourier", "size": 256}, "step": 0.03}),
        (Problem("u_t + 6*u*u_x + u_xxx = 0", "3*sech(x)^2"), {}),
        (
            Problem(
                "i*u_t = -(u_xx + u_yy)/2 + exp(-x^2 - x*y - y^2)*u",
                "exp(-x^2 - y^2)",
                coordinates=["x", "y"],
            ),
            {},
        ),
    ],
    ids=["splitting", "pinned", "etd", "plane"],
)
@pytest.mark.parametrize("number", [0, 2])
def test_a_killed_run_resumes_to_the_bit(tmp_path, monkeypatch, problem, options, number):
    options = {"end": 0.6, "tolerance": 1e-4, "snapshots": 4, **options}
    whole, add = sobspec.solve(problem, output=tmp_path / "whole.h5", **options), Journal.add

    def stop(journal, checkpoint):
        add(journal, checkpoint)
        if checkpoint.number == number:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "add", stop)
        sobspec.solve(problem, output=tmp_path / "a.h5", **options)
    resumed = sobspec.resume(tmp_path / "a.h5")
    assert "fourier" in str(resumed)
    assert (resumed[-1].coefficients == whole[-1].coefficients).all()
    assert resumed.error_estimate == whole.error_estimate


def test_steps_are_measured_afresh_within_a_short_pulse():
    """With the steps from the pulse's flank, both twins would err alike by four tolerances."""
    case, options = random_problems.draw("time-dependent, in a box", 2005)
    solution = case.solve(**options)
    assert solution.resolved
    assert case.error(solution) <= options["tolerance"]
