"""Kernels and symbols in the forms that people first try: each is right, or says what to write."""

import numpy as np
import pytest
from numpy import exp, pi
from numpy.fft import fft, fftfreq, ifft

import sobspec
from sobspec import InputError, Problem
from sobspec._adaptation.planner import Planner
from sobspec._equations.features.lengths import Lengths
from sobspec._equations.model import Model
from sobspec._equations.multipliers.formula import Formula
from sobspec._equations.multipliers.transform import Transform
from sobspec._equations.settings import Axis, Settings
from sobspec._galerkin.norms import L2

BALL = {"coordinates": ["r"], "domain": {"r": {"radial": 3}}}
PLANE = {"coordinates": ["x", "y"]}
SCREENED = "u_t = u_xx - u*convolve(K, u)"


def grid(half, count):
    return np.linspace(-half, half, count, endpoint=False), fftfreq(count, half / count / pi)


def close(values, truth, tolerance):
    assert np.abs(values - truth).max() <= tolerance * np.abs(truth).max()


def run(equation, initial="exp(-x^2)", **keys):
    config = {"time": {"end": 1}, "output": {"snapshots": 1}, "tolerance": 1e-6}
    solution = sobspec.run(config | {"equation": equation, "initial": initial} | keys)
    assert solution.resolved
    return solution


@pytest.fixture
def table(tmp_path):
    def parameters(x, values, heading=""):
        np.savetxt(tmp_path / "K.txt", np.c_[x, values], header=heading)
        return {"K": {"file": str(tmp_path / "K.txt")}}

    return parameters


def on_line(rate):
    x, k = grid(64, 512)
    return x, ifft(exp(rate(k)) * fft(exp(-x * x))).real


def in_ball(rate):
    """r·u obeys the equation of the line, with the same symbol."""
    x, k = grid(64, 512)
    return x[x > 0], ifft(exp(rate(abs(k))) * fft(x * exp(-x * x))).real[x > 0] / x[x > 0]


def test_a_kernel_is_not_asked_for_a_negative_radius():
    solution = run("u_t = convolve(exp(-r)/(4*pi*r), u)", "exp(-r^2)", **BALL)
    r, truth = in_ball(lambda k: 1 / (1 + k * k))
    close(solution(r), truth, 1e-6)


@pytest.mark.parametrize(
    ("start", "stop", "end"), [(-1, 1, "-1"), (0, 5, "5"), (0.05, 20, "0.05")], ids=str
)
def test_a_tabulated_kernel_is_not_continued_level(table, start, stop, end):
    x = np.linspace(start, stop, 41)
    with pytest.raises(InputError, match=f"table of K ends at {end} before") as caught:
        run(SCREENED, parameters=table(x, exp(-abs(x))))
    assert f"K(x)*({start} <= x <= {stop})" in caught.value.remedy


def test_a_tabulated_kernel_may_be_cut_off(table):
    parameters = table(np.linspace(-1, 1, 21), np.full(21, 0.5))
    solution = run("u_t = convolve(K(x)*(-1 <= x <= 1), u)", parameters=parameters)
    x, truth = on_line(lambda k: np.sinc(k / pi))
    close(solution(x), truth, 1e-6)


def test_a_tabulated_kernel_keeps_its_kink_at_zero(table):
    samples = np.arange(-100, 101) / 5
    solution = run("u_t = convolve(K, u)", parameters=table(samples, exp(-abs(samples)) / 2))
    x, truth = on_line(lambda k: 1 / (1 + k * k))
    close(solution(x), truth, 1e-6)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_radial_table_has_the_transform_of_its_formula(dimension):
    r, k = np.linspace(0, 36, 91), np.linspace(0, 9, 10)
    kernel = Formula(lambda r: exp(-abs(r)), "K", [Lengths(1, 1)], [r[1:]], [1])
    truth = 2 * pi / (1 + k * k) ** 1.5 if dimension == 2 else 8 * pi / (1 + k * k) ** 2
    close(Transform(kernel, dimension, 36.0)(k), truth, 1e-10)


def test_a_tabulated_symbol_in_the_plane(table):
    k = np.linspace(0, 9, 31)
    equation = "u_t = -multiplier(K(sqrt(kx^2 + ky^2)), u)/10"
    solution = run(
        equation, "exp(-x^2 - y^2)", parameters=table(k, k * k, "k K"), tolerance=1e-4, **PLANE
    )
    x = np.linspace(0, 4, 9)
    close(solution(x, 1.0), exp(-(x * x + 1) / 1.4) / 1.4, 1e-4)


def test_a_table_in_an_integral_has_to_cover_the_solution(table):
    k = np.linspace(0, 1, 11)
    config = {"equation": "u_t = u_xx", "initial": "exp(-x^2)", "time": {"end": 0.1}}
    config["integrals"] = {"energy": "u*multiplier(K(abs(kx)), u)"}
    with pytest.warns(sobspec.AccuracyWarning, match="beyond the table of K"):
        assert not sobspec.run(config | {"parameters": table(k, k * k, "k K")}).resolved


def test_a_front_with_a_kernel_inside_its_flux():
    """Drivers look ahead. The reference has a second front, far away, to close its period."""
    from scipy.integrate import solve_ivp

    equation = "u_t = u_xx/20 - dx(u*(1 - convolve((x < 0)*exp(-abs(x)), u)))"
    solution, (x, k) = run(equation, "0.5 + 0.3*tanh(x)"), grid(48, 768)

    def slope(t, u):
        flux = u * (1 - ifft(fft(u) / (1 - 1j * k)).real)
        return ifft(-k * k * fft(u) / 20 - 1j * k * fft(flux)).real

    start = 0.2 + 0.3 * (np.tanh(x) - np.tanh(x - 36))
    truth = solve_ivp(slope, (0, 1), start, "DOP853", rtol=1e-9, atol=1e-9).y[:, -1]
    close(solution(x[abs(x) < 8]), truth[abs(x) < 8], 1e-6)


def test_a_table_in_the_distance_is_not_taken_for_one_in_x(table):
    r = np.linspace(0, 6, 31)
    with pytest.raises(InputError, match=r"K\(sqrt\(x\^2 \+ y\^2\)\)"):
        run(SCREENED, "exp(-x^2 - y^2)", parameters=table(r, exp(-r * r), "r K"), **PLANE)


def test_a_table_in_a_symbol_needs_its_argument(table):
    k = np.linspace(-9, 9, 31)
    with pytest.raises(InputError, match=r"as in K\(kx\)"):
        run("u_t = -multiplier(K, u)", parameters=table(k, k * k, "k K"))


@pytest.mark.parametrize("kernel", ["dx(abs(x) < 1)", "W_xx", "dx((x > 0)*W)"])
def test_the_delta_in_a_differentiated_kernel_is_not_lost(kernel):
    with pytest.raises(InputError, match="holds a delta"):
        run(f"u_t = convolve({kernel}, u)", parameters={"W": "exp(-abs(x))"})


def test_a_kinked_kernel_may_be_differentiated_once():
    solution = run("u_t = convolve(W_x, u)", parameters={"W": "exp(-abs(x))/2"})
    x, truth = on_line(lambda k: 1j * k / (1 + k * k))
    close(solution(x), truth, 1e-6)


def test_a_negative_power_of_the_laplacian():
    """In the plane, the power −½ takes exp(−r²) to √π exp(−r²/2) I₀(r²/2)/2."""
    from scipy.special import i0e

    equation = "v = exp(-r^2)*fractional_laplacian(exp(-r^2), -1/2)"
    field = sobspec.steady(Problem(equation, coordinates="r", domain={"r": {"radial": 2}}))
    r = np.linspace(0, 3, 7)
    close(field(r), exp(-r * r) * np.sqrt(pi) * i0e(r * r / 2) / 2, 1e-8)


def test_tails_that_the_data_lack_are_held_on_a_radius():
    from scipy.special import erfcx

    solution = run("u_t = -fractional_laplacian(u, 0.5)", "exp(-r^2)", **BALL)
    close(solution(0.0), 3 * erfcx(1) - 2 / np.sqrt(pi), 1e-6)  # ∫ k² exp(−k − k²/4) dk/2√π


def test_slow_tails_in_cylindrical_coordinates():
    from scipy.special import erfcx

    keys = {"coordinates": ["r", "z"], "domain": {"r": {"radial": 2}}, "tolerance": 1e-2}
    problem = "u_t = -fractional_laplacian(u, 0.5)", "exp(-r^2 - z^2)"
    close(run(*problem, **keys)(0.0, 0.0), 3 * erfcx(1) - 2 / np.sqrt(pi), 1e-2)
    with pytest.raises(InputError, match="beside a radius"):
        run(*problem, **keys, basis={"z": {"family": "laguerre"}})


def test_poissons_equation_on_a_strip():
    """The source is the Laplacian of log cosh y + cos(x) exp(−y²), and its mean has a mass."""
    source = "sech(y)^2 + (4*y^2 - 3)*cos(x)*exp(-y^2)"
    strip = {"domain": {"x": {"periodic": [0, "2*pi"]}}, **PLANE}
    solution = run(f"u_t = -u*inverse_laplacian({source})", "exp(-y^2)", **strip)
    x, y = np.linspace(0, 6, 7)[:, None], np.linspace(-3, 3, 13)
    close(solution(x, y), exp(-y * y - np.cos(x) * exp(-y * y)) / (2 * np.cosh(y)), 1e-6)


def test_a_jump_in_the_data_on_a_period():
    equation, circle = "u_t = u_xx/10 + convolve(exp(-abs(x)), u)", {"x": {"periodic": [-3, 3]}}
    solution, (x, k) = run(equation, "abs(x) < 1", domain=circle), grid(3, 64)
    amplitudes = np.sinc(k / pi) / 3 * exp(2 / (1 + k * k) - k * k / 10)
    close(solution(x), exp(1j * np.outer(x, k)) @ amplitudes, 1e-6)


def test_a_periodic_kernel_is_told_its_window():
    circle = {"domain": {"x": {"periodic": [-1, 1]}}}
    with pytest.raises(InputError, match=r"\*\(abs\(x\) < 1\)"):
        run("u_t = convolve(cos(pi*x), u)", "cos(pi*x)", **circle)
    solution = run("u_t = convolve(cos(pi*x)*(abs(x) < 1), u)", "cos(pi*x)", **circle)
    close(solution(0.0), np.e, 1e-6)


@pytest.mark.parametrize(
    ("term", "advice"),
    [
        ("integral(u, y)", r"convolve\(sign\(x\)/2, f\)"),
        ("convolve(exp(-(x - s)^2), u)", r"is written convolve\(K\(x\), u\)"),
        ("conv(exp(-x^2), u)", r"is written convolve\(K\(x\), u\)"),
        ("multiplier(xi^2, u)", "A symbol is written in kx, ky"),
        ("multiplier(i*ky^2/kx, u)", r"infinite all along the line from 0 through \(0, 1\)"),
    ],
)
def test_other_notations_get_ours(term, advice):
    with pytest.raises(InputError, match=advice):
        run(f"u_t = {term}", "exp(-x^2 - y^2)", **PLANE)


def test_tails_that_no_suitable_basis_holds_are_named():
    problem = Problem("u_t = u_xx - convolve(1/sqrt(abs(x)), u_x)", "exp(-x^2)")
    with pytest.warns(sobspec.AccuracyWarning, match="Give its symbol to multiplier"):
        sobspec.solve(problem, 1, snapshots=1, basis={"max_size": 64})


def test_full_matrices_are_kept_to_a_size_that_takes_seconds():
    """Left to itself, the basis for this jump would have 4096 functions, and take minutes."""
    problem = Problem("u_t = convolve(exp(-x^2), u)", "abs(x) < 1")
    planner = Planner(
        Model(problem, 0, 1), Settings(task="evolve", grid=(), basis=(Axis(),)), L2, True
    )
    assert planner.largest(0) == 1280
