"""Solutions with limits at infinity, against closed forms and independent discretisations."""

import front_problems as fronts
import numpy as np
import pytest
import random_problems
from scipy import fft, integrate, special

import sobspec

pytestmark = pytest.mark.filterwarnings("error::sobspec.AccuracyWarning")
X = np.linspace(-30, 30, 601)
CASES = {
    "a front over a hundred widths": lambda: fronts.bistable(400, widths=100),
    "a sine-Gordon kink": lambda: fronts.kink(40, widths=30),
    "a moving dark soliton": lambda: fronts.dark_soliton(5, age=5),
    "an error function": lambda: fronts.heat_front(10),
    "a step that drifts and grows": lambda: fronts.heat_front(1, b=3, k=2, left=0, sharp=True),
    "a viscous shock": lambda: fronts.shocks(1, 0.005, [2, 0], [0]),
    "shocks that merge": lambda: fronts.shocks(10, 1, [2, 0, -4], [0, 15]),
    "a put": lambda: fronts.put(1),
    "a nonlocal front": lambda: fronts.poisson_front(3),
    "in small units far from 0": lambda: fronts.heat_front(1e-9, 1e-9, 0, 0, 3e5, 4e5, 1e-9, 2e-6),
}


def solved(equation, initial, end, **options):
    solution = sobspec.solve(sobspec.Problem(equation, initial), end, snapshots=2, **options)
    assert solution.resolved
    return solution


def close(values, truth, tolerance=1e-8):
    assert np.abs(values - truth).max() <= tolerance * np.abs(truth).max()


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    case = CASES[name]()
    solution = case.solve(snapshots=5)
    assert solution.resolved
    assert case.error(solution) < 1e-8
    assert solution.growth_rate is None


@pytest.mark.parametrize("kind", ["heat fronts", "travelling fronts"])
def test_random_problems(kind):
    case, options = random_problems.draw(kind, 0)
    solution = case.solve(**options)
    assert solution.resolved
    assert case.error(solution) <= options["tolerance"]


def test_a_travelling_wave_stands_still_in_its_frame():
    steps = []
    case = fronts.bistable(1, widths=500)
    solution = case.solve(snapshots=1, callback=steps.append)
    assert case.error(solution) < 1e-8
    assert solution.centers[-1] == pytest.approx(500, abs=5)
    assert len(steps) < 250


def test_the_background_follows_a_front_whose_frame_may_not_travel():
    case = fronts.bistable(80, widths=20)
    solution = case.solve(snapshots=4, step=1.0, tolerance=1e-8)
    assert case.error(solution) < 1e-8
    assert solution.sizes.max() < 2 * solution.sizes[0]


def test_the_order_in_time_is_kept():
    case = fronts.dark_soliton(1, age=1)
    with pytest.warns(sobspec.AccuracyWarning):
        runs = [case.solve(step=h, method="gauss", order=4, snapshots=1) for h in (0.1, 0.05)]
    assert np.log2(case.error(runs[0]) / case.error(runs[1])) == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize(
    ("equation", "initial", "end", "exact"),
    [
        ("u_t = u_xx + u*(1 - u)", "0.01", 5, lambda x: 0 * x + special.expit(5 - np.log(99))),
        ("u_t = u_xx + cos(t)", "0", 2, lambda x: 0 * x + np.sin(2)),
        ("u_t = u_xx - u", "erf(x)", 20, lambda x: np.exp(-20) * special.erf(x / 9)),
        ("u_t = u_xx + (t > 1)*u", "erf(x)", 2, lambda x: np.e * special.erf(x / 3)),
        ("u_t = u_xx - 1e5*(u - t)", "2", 1, lambda x: 0 * x + 1 - 1e-5),
        ("u_t = u_xx", "300 + exp(-x^2)/1000", 2, lambda x: 300 + np.exp(-x * x / 9) / 3000),
        ("u_t = u_xx", lambda x: special.erf(x - 20), 2, lambda x: special.erf((x - 20) / 3)),
        (
            "u_t = dx(dx(u^3 - u - u_xx)) - u_x",
            "tanh(x/2^0.5)",
            9,
            lambda x: np.tanh((x - 9) / 2**0.5),
        ),
        ("u_t = sin(u) - hilbert(u_x)", "2*atan(x)", 1, lambda x: 2 * np.arctan(x)),
        (
            "u_t - u_xxt + u*u_x = 0",
            "1 + 3*sech(x/8^0.5)^2",
            4,
            lambda x: 1 + 3 / np.cosh((x - 8) / 8**0.5) ** 2,
        ),
        (
            "u_t = u_xx - x*u_x",
            "erf(x - 3)",
            1,
            lambda x: special.erf((x / np.e - 3) / (3 - 2 / np.e**2) ** 0.5),
        ),
    ],
)
def test_limits_and_terms_of_many_kinds(equation, initial, end, exact):
    close(solved(equation, initial, end)(X), exact(X))


def test_data_whose_terms_cancel_far_out_keep_their_limit():
    solution = solved("u_t = u_xx", "abs(x + 0.3) - abs(x - 0.4)", 1)
    smoothed = [
        y * special.erf(y / 2) + np.exp(-y * y / 4) * 2 / np.pi**0.5 for y in (X + 0.3, X - 0.4)
    ]
    close(solution(X), np.subtract(*smoothed))


def test_an_unstable_equilibrium_that_is_given_to_rounding_is_held():
    solution = solved("u_t = u*(u^2 - 2)", "sqrt(2)", 4)
    close(solution([-np.inf, np.inf]), np.sqrt(2), 1e-15)


def periodic(rate, initial, end, half_width=40, points=512):
    """The solution in a box, by Fourier collocation: x and u at the end."""
    x = np.linspace(-half_width, half_width, points, endpoint=False)
    k = np.pi / half_width * fft.fftfreq(points, 1 / points)
    start = np.asarray(initial(x))

    def slope(t, y):
        u = y.reshape(start.shape)
        return np.ravel(rate(x, u, fft.ifft(-k * k * fft.fft(u)).real))

    found = integrate.solve_ivp(slope, (0, end), start.ravel(), "DOP853", rtol=1e-10, atol=1e-11)
    return x, found.y[:, -1].reshape(start.shape)


def test_a_distant_coefficient_acts_on_the_limit():
    solution = solved("u_t = u_xx - exp(-(x - 15)^2)*u", "1 + exp(-x^2)", 1, tolerance=1e-7)
    x, truth = periodic(
        lambda x, u, u_xx: u_xx - np.exp(-((x - 15) ** 2)) * u, lambda x: 1 + np.exp(-x * x), 1
    )
    close(solution(x), truth, 1e-7)


def test_a_system_whose_limits_are_not_at_rest():
    equations = ["u_t = u_xx + u - u^3/3 - v", "v_t = 0.1*(u + 0.7 - 0.8*v)"]
    solution = solved(equations, {"u": "3*exp(-x^2/9) - 1", "v": "-0.6"}, 3, tolerance=1e-7)
    x, truth = periodic(
        lambda x, y, y_xx: [y_xx[0] + y[0] - y[0] ** 3 / 3 - y[1], 0.1 * (y[0] + 0.7 - 0.8 * y[1])],
        lambda x: [3 * np.exp(-x * x / 9) - 1, 0 * x - 0.6],
        3,
    )
    close(solution(x), truth, 1e-7)


def test_a_front_in_a_periodic_medium():
    """In the box a second front, far from the first, closes the period."""
    equation = "u_t = u_xx + (2 + cos(pi*x/4))*u*(1 - u)*(u - 0.3)"
    solution = solved(equation, "(1 - tanh(x))/2", 2, tolerance=1e-7)
    x, truth = periodic(
        lambda x, u, u_xx: u_xx + (2 + np.cos(np.pi * x / 4)) * u * (1 - u) * (u - 0.3),
        lambda x: (2 - np.tanh(x) + np.tanh(x - 40) + np.tanh(x + 40) - 1) / 2,
        2,
    )
    close(solution(x[abs(x) < 20]), truth[abs(x) < 20], 1e-7)


def test_a_limit_that_magnifies_its_rounding_is_not_trusted():
    problem = sobspec.Problem("u_t = u_xx + u*(1 - u)*(u - 0.3)", "0.3 + 1e-12")
    with pytest.warns(sobspec.AccuracyWarning, match="a limit of the solution at infinity"):
        assert not sobspec.solve(problem, 130, snapshots=1).resolved


def test_a_long_invasion_of_an_unstable_state_is_not_trusted():
    with pytest.warns(sobspec.AccuracyWarning, match="state at infinity is unstable"):
        assert not fronts.fisher(30, age=30).solve(snapshots=1, tolerance=1e-6).resolved


def test_a_limit_that_blows_up_ends_the_run():
    with pytest.warns(sobspec.AccuracyWarning, match=r"blows up near t = (0\.999|1\b)"):
        solution = sobspec.solve(
            sobspec.Problem("u_t = u_xx + u^2", "1"), 2, tolerance=1e-2, snapshots=3
        )
    assert solution.status == "failed"


@pytest.mark.parametrize(
    ("equation", "initial", "message"),
    [
        ("u_t = u_xx", "x", "(?s)initial: x grows without bound as x → ∞.*Subtract or divide"),
        ("u_t = u_xx", "max(exp(x) - 1, 0)", "(?s)grows without bound.*Subtract or divide"),
        ("u_t = u_xx", "log(1 + x^2)", "grows without bound"),
        ("u_t = u_xx", "where(x < 0, 1, x)", "has no finite limit as x → ∞"),
        ("u_t = u_xx", "tanh(x)*exp(i*x)", "(?s)does not decay.*finite limits"),
        ("u_t = u_xx", "1 + (1 + x^2)^(-0.24)", "faster than 1/√"),
        ("u_t = u_xx - x^2*u", "tanh(x)", r"u tends to -1, the term -x\^2\*u has no limit"),
        ("u_t = u_xx + log(u)", "tanh(x)", "not finite as x → −∞"),
        ("u_t = hilbert(u)", "tanh(x)", "different limits at the two ends"),
        ("u_t = u_xx + integral(u)*u_x", "tanh(x)", r"integral\(u\) diverges"),
        (
            "u_t = u_xx + integral(u_x^2)*u",
            "tanh(x)",
            "an integral over the line acts on the limit",
        ),
        ("u_xt = sin(u)", "4*atan(exp(x))", "the time derivative drops out"),
    ],
)
def test_refusals(equation, initial, message):
    with pytest.raises(sobspec.InputError, match=message):
        sobspec.solve(sobspec.Problem(equation, initial), 1)
