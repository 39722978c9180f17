"""Long times, distant wells and gains, and metastable states: where small errors decide."""

import re

import numpy as np
import pytest
from scipy import integrate, linalg

import sobspec
from sobspec import AccuracyWarning, Problem

X = np.linspace(-30, 30, 1201)
BUMP, LEFT_WELL = "exp(-x^2)", "exp(-100*(x + 1)^2)"
TAILS = "magnifies rounding and other errors in the tails"


def error(values, exact):
    return np.abs(values - exact).max() / np.abs(exact).max()


def boltzmann(potential, diffusion, mass):
    """The steady state at X."""
    total, _ = integrate.quad(lambda x: np.exp(-potential(x) / diffusion), -6, 6, limit=200)
    return mass / total * np.exp(-potential(X) / diffusion)


def collocated(potential, initial, end, reach, count):
    """Points, and the solution of u_t = u_xx − V u there, by Fourier collocation."""
    x = (np.arange(count) - count // 2) * 2 * reach / count
    k = 2 * np.pi * np.fft.fftfreq(count, 2 * reach / count)
    rates, modes = linalg.eigh(linalg.circulant(np.fft.ifft(k * k).real) + np.diag(potential(x)))
    return x, modes @ (np.exp(-rates * end) * (modes.T @ initial(x)))


@pytest.mark.parametrize(
    ("equation", "parameters"),
    [
        ("u_t = dx((x^3 - x)*u) + 0.02*u_xx", {}),
        ("u_t = (x^3 - x)*u_x + (3*x^2 - 1)*u + 0.02*u_xx", {}),
        ("u_t = dx(b*u) + 0.02*u_xx", {"b": lambda x: x**3 - x}),
    ],
    ids=["divergence", "multiplied out", "callable"],
)
def test_a_density_crosses_to_the_other_well(equation, parameters):
    solution = sobspec.solve(Problem(equation, LEFT_WELL, parameters), 1e6, tolerance=1e-4)
    assert solution([-1, 1]) == pytest.approx([0.416379, 0.279171], abs=4e-5)
    assert solution.integrals["mass"] == pytest.approx(np.pi**0.5 / 10, 1e-10)


def test_an_escape_as_slow_as_rounding_keeps_its_mass_and_warns():
    problem = Problem("u_t = dx((x^3 - x)*u) + 0.01*u_xx", LEFT_WELL)
    with pytest.warns(AccuracyWarning, match="not resolved.*rounding errors add up"):
        solution = sobspec.solve(problem, 1e9)
    assert solution.integrals["mass"] == pytest.approx(np.pi**0.5 / 10, 1e-10)


@pytest.mark.parametrize(("end", "tolerance"), [(1e4, 1e-4), (1e8, 1e-4), (1e8, 1e-9)])
def test_a_quartic_well_keeps_its_steady_state(end, tolerance):
    problem = Problem("u_t = dx(x^3*u) + u_xx", "exp(-(x - 1)^2)")
    solution = sobspec.solve(problem, end, tolerance=tolerance)
    assert error(solution(X), boltzmann(lambda x: x**4 / 4, 1, np.pi**0.5)) <= tolerance
    assert solution(0) == pytest.approx(0.691367339, max(tolerance, 1e-8))


def test_three_wells_come_to_equilibrium():
    problem = Problem("u_t = dx(x*(x^2 - 1)*(x^2 - 4)*u) + 0.15*u_xx", "exp(-30*(x + 2)^2)")
    exact = boltzmann(lambda x: x**6 / 6 - 5 * x**4 / 4 + 2 * x * x, 0.15, (np.pi / 30) ** 0.5)
    assert error(sobspec.solve(problem, 1e9, tolerance=1e-4, snapshots=2)(X), exact) <= 1e-4


def test_two_wells_in_the_plane_come_to_equilibrium():
    problem = Problem(
        "u_t = dx((x^3 - x)*u) + dy(y*u) + 0.03*laplacian(u)",
        "exp(-30*(x + 1)^2 - y^2/0.06)",
        coordinates=("x", "y"),
    )
    exact = boltzmann(lambda x: x**4 / 4 - x * x / 2, 0.03, (np.pi / 30) ** 0.5)
    assert error(sobspec.solve(problem, 1e6, tolerance=1e-3, snapshots=2)(X, 0), exact) <= 1e-3


def test_a_faint_loss_is_not_taken_for_a_leak():
    problem = Problem("u_t = dx(x*u) + u_xx - 1e-9*u", "exp(-x^2/2)")
    solution = sobspec.solve(problem, 1e8, tolerance=1e-6)
    assert error(solution(X), np.exp(-X * X / 2 - 0.1)) <= 1e-6


def test_a_basis_pinned_on_one_well_warns():
    problem = Problem("u_t = dx((x^3 - x)*u) + 0.02*u_xx", LEFT_WELL)
    basis = {"family": "hermite", "size": 40, "scale": 0.1, "center": -1}
    with pytest.warns(AccuracyWarning, match="not resolved.*trap a faint part .* near x = 1,"):
        sobspec.solve(problem, 1e6, step=1e4, basis=basis)


@pytest.mark.parametrize(
    ("equation", "initial", "end", "options", "cause"),
    [
        (
            "u_t = u_xx + (-4 + 6*exp(-x^2) + 6*exp(-(x - 20)^2/9))*u",
            BUMP,
            40,
            {},
            r"state 0 is unstable near x = (19\.\d|20)",
        ),
        (
            "u_t = u_xx - ((x^2 - 36)^2/36 + 3 - x/2)*u",
            "exp(-(x + 6)^2)",
            10,
            {},
            r"near x = [56].* the equation damps less than where the solution is",
        ),
        ("u_t = u_xx + u*(1 - u)", BUMP, 100, {"tolerance": 1e-3}, "state 0 is unstable"),
    ],
    ids=["distant gain", "deeper well", "late front"],
)
def test_a_seed_below_rounding_is_named_as_the_cause(equation, initial, end, options, cause):
    with pytest.warns(AccuracyWarning) as caught:
        solution = sobspec.solve(Problem(equation, initial), end, **options)
    assert not solution.resolved
    assert len(caught) == len(solution.warnings) > 0
    for warning in solution.warnings:
        assert re.search(f"{cause}.*{TAILS}", warning)


def gain(x):
    return 4 * np.exp(-((x - 14) ** 2) / 9)


def test_a_distant_gain_that_couples_two_unknowns():
    problem = Problem(
        ["u_t = u_xx - u + g*v", "v_t = v_xx - v + g*u"],
        {"u": BUMP, "v": 0},
        {"g": "4*exp(-(x - 14)^2/9)"},
    )
    (x, total), (_, difference) = (
        collocated(lambda x, s=s: 1 - s * gain(x), lambda x: np.exp(-x * x), 7, 40, 400)
        for s in (1, -1)
    )
    exact = np.array([total + difference, total - difference]) / 2
    assert error(sobspec.solve(problem, 7, tolerance=1e-4, snapshots=2)(x), exact) <= 1e-4


def test_a_distant_gain_inside_a_nonlinear_term():
    problem = Problem("u_t = u_xx - u + 4*exp(-(x - 14)^2/9)*tanh(u)", "1e-9*exp(-x^2)")
    x, exact = collocated(lambda x: 1 - gain(x), lambda x: 1e-9 * np.exp(-x * x), 7, 40, 400)
    assert error(sobspec.solve(problem, 7, tolerance=1e-4, snapshots=2)(x), exact) <= 1e-4


def test_what_escapes_an_absorber_outlasts_the_rest():
    problem = Problem("u_t = u_xx - 3*exp(-(x/8)^8)*u", BUMP)
    x, exact = collocated(
        lambda x: 3 * np.exp(-((x / 8) ** 8)), lambda x: np.exp(-x * x), 12, 50, 700
    )
    assert error(sobspec.solve(problem, 12, tolerance=1e-5, snapshots=3)(x), exact) <= 1e-5


def test_a_distant_gain_that_acts_for_a_moment():
    """The pulse is too short for any diffusion, and raises a faint tail above the tolerance."""
    pulse = "12*exp(-((t - 0.37)/1e-8)^2)/(1e-8*sqrt(pi))*exp(-(x - 7)^2)"
    problem = Problem(f"u_t = u_xx + {pulse}*u", BUMP)
    solution = sobspec.solve(problem, 0.3700001, tolerance=1e-4, snapshots=1)
    exact = np.exp(-X * X / 2.48 + 12 * np.exp(-((X - 7) ** 2))) / 2.48**0.5
    assert error(solution(X), exact) <= 1e-4


def test_a_gain_that_nothing_reaches_in_time_is_no_alarm():
    solution = sobspec.solve(Problem("u_t = u_xx + 5*exp(-(x - 1000)^2)*u", BUMP), 30, norm="L2")
    assert error(solution(X), np.exp(-X * X / 121) / 11) <= 1e-8
    assert solution.sizes.max() < 128


TWO_WELLS = Problem("i*u_t = -u_xx - 2*(sech(x)^2 + sech(x - 20)^2)*u", "sech(x)")


def test_a_bound_state_tunnels_to_a_distant_well():
    """The two lowest levels lie 8 exp(−20) apart."""
    angle = 4 * np.exp(-20) * 1e8
    solution = sobspec.solve(TWO_WELLS, 1e8, tolerance=1e-4)
    assert np.abs(solution([0, 20])) == pytest.approx([np.cos(angle), np.sin(angle)], abs=1e-4)


def test_tunnelling_to_the_last_digits_is_limited_by_rounding():
    with pytest.warns(AccuracyWarning, match="not resolved.*rounding errors add up"):
        solution = sobspec.solve(TWO_WELLS, 1e8, tolerance=1e-6)
    assert np.abs(solution([0, 20])) == pytest.approx([0.679, 0.734], abs=1e-3)


def test_the_tail_ahead_of_a_front():
    problem = Problem("u_t = u_xx + u*(1 - u)", "sech(x/2)")
    solution = sobspec.solve(problem, 15, tolerance=1e-4, snapshots=4)
    assert solution(64.125) == pytest.approx(3.3e-6, abs=1e-4)


def test_a_front_is_tried_again_before_its_errors_blow_up():
    """Finite differences keep the relative accuracy of a tail, and err by about 1e-3 here."""
    x, h = np.linspace(0, 70, 1401, retstep=True)

    def rate(t, u):
        return np.diff(np.r_[u[1], u, 0], 2) / h**2 + u * (1 - u)

    path = integrate.solve_ivp(
        rate, (0, 20), np.exp(-x * x), "LSODA", rtol=1e-7, atol=1e-30, lband=1, uband=1
    )
    problem = Problem("u_t = u_xx + u*(1 - u)", BUMP)
    solution = sobspec.solve(problem, 20, tolerance=1e-3, snapshots=1)
    assert error(solution(x), path.y[:, -1]) < 3e-3


def test_a_packet_that_swings_a_million_times_gets_one_basis_for_its_orbit():
    problem = Problem("i*u_t = -u_xx/2 + x^2/2*u", "exp(-(x - 6)^2/2)")
    solution = sobspec.solve(problem, "2e6*pi", tolerance=1e-4, snapshots=1)
    assert error(solution(X), np.exp(-((X - 6) ** 2) / 2)) <= 1e-4


def test_terms_that_cancel_still_round():
    """Here the matrix takes the solution to 0 exactly, but only by luck."""
    problem = Problem("u_t = u_xx + (1 - x^2)*u", "exp(-x^2/2)")
    with pytest.warns(AccuracyWarning, match="rounding errors add up"):
        sobspec.solve(problem, 1e8, tolerance=1e-10)


def test_a_run_too_long_for_any_digit_ends():
    problem = Problem("i*u_t = -u_xx + x^2*u", BUMP)
    with pytest.warns(AccuracyWarning, match="rounding errors"):
        solution = sobspec.solve(problem, 1e20, snapshots=1)
    assert solution.status == "failed"


def test_an_absorbing_wall_may_be_too_steep_for_floating_point():
    """Against the exponential of a sinc collocation matrix, cut off where nothing is left."""
    h, k = 0.1, np.arange(1, 81)
    x = h * np.arange(-40, 41)
    second = linalg.toeplitz(np.r_[-(np.pi**2) / 3, -2 * (-1.0) ** k / k**2]) / h**2
    rates, modes = linalg.eigh(second - np.diag(np.minimum(np.exp(x * x), 1e5)))
    exact = modes @ (np.exp(rates) * (modes.T @ np.exp(-x * x)))
    solution = sobspec.solve(Problem("u_t = u_xx - exp(x^2)*u", BUMP), 1, tolerance=1e-6)
    assert error(solution(x), exact) <= 1e-6
