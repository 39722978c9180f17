"""Nothing depends on the units of x, t and u."""

import numpy as np
import pytest
from scipy import special

import sobspec
from sobspec import InputError, Problem

TOLERANCE = 1e-8
MORE = 1.5  # times the steps and sizes of the problem in its own units

# In the own units X = x/L, t/T and u/U. Each is an equation, its initial value and its duration.
EVOLUTIONS = {
    "drift": ("T*u_t = L^2*u_xx + L*dx(X*u)", "U*exp(-(X-1)^2)", 1),
    "soliton": ("i*T*u_t = -L^2*u_xx/2 - abs(u/U)^2*u", "U*sech(X)*exp(i*X/2)", 1),
    "phase": ("i*T*u_t = -L^2*u_xx/2 - abs(u/U)^2*u + conj(u)^2/U/9", "U*exp(-X^2 + 2*i*X)", 0.2),
    "burgers": ("T*u_t = L^2*u_xx/2 - L*u*u_x/U", "U*exp(-X^2)", 0.5),
    "well": ("i*T*u_t = -L^2*u_xx - 2*sech(X)^2*u", "U*exp(-X^2/2)", 0.3),
    "pulse": ("T*u_t = L^2*u_xx + U*exp(-(X-2)^2 - 50*(t/T - 0.5)^2)", "U*exp(-X^2)", 1),
    "tails": ("T*u_t = -L*fractional_laplacian(u, 0.5)", "U/(1 + X^2)", 1),
    "plane": ("T*u_t = L^2*u_xx + T^2*u_yy", "U*exp(-X^2 - (y/T - 1)^2)", 0.2),
}
SPECTRA = {
    "oscillator": "E*T*u = -L^2*u_xx + (X - 30)^2*u",
    "bound": "E*T*u = -L^2*u_xx - 12*sech(X)^2*u",
    "offset": "(E - 5/T)*u = (-L^2*u_xx + (X^2 - 2)^2*u)/T",
    "morse": "E*T*u = -L^2*u_xx + 400*(exp(-2*X) - 2*exp(-X))*u",
    "relaxation": "T*u_t = L^2*u_xx + L*dx(X*u)",
    "interior": "E*T*u = -L^2*u_xx + X^4*u",
    "coupled": "E*T*u = -L^2*u_xx - T^2*u_yy + (X^2 + (y/T)^2 + exp(-(X - y/T)^2)/4)*u",
    "plane": "E*u = -L^2*u_xx - T^2*u_yy + (X^2 + 2*(y/T - 3)^2)*u",
}
TARGETS = {"interior": 60}
STEADY = {
    "bistable": "T*u_t = L^2*u_xx/4 + L*dx((X^3 - X)*u)",
    "steep": "T*u_t = L^2*u_xx + L*dx(sinh(X - 2)*u)",
    "driven": "T*u_t = L^2*u_xx - (1 + X^2)*u + U*exp(-(X - 1)^2)",
    "flights": "T*u_t = L*dx((X - 3)^3*u) - L*fractional_laplacian(u, 0.5)",
}
OWN = (1.0, 1.0, 1.0)


def systems_of_units(name):
    """Both extremes of length, and two seeded draws of (L, T, U)."""
    drawn = 10 ** np.random.default_rng(list(name.encode())).uniform(-20, 20, (2, 3))
    return [(1e-20, 1e20, 1e-20), (1e20, 1e-20, 1e20), *drawn.tolist()]


def posed(equation, units, initial=None):
    parameters = dict(zip("LTU", units, strict=True)) | {"X": "x/L"}
    return Problem(equation, initial, parameters, "x y" if "_yy" in equation else "x")


def samples(solution, equation, units):
    x = np.linspace(-6, 6, 49)
    return solution(x * units[0], x * units[1]) if "_yy" in equation else solution(x * units[0])


def size(solution):
    return max(state.coefficients.size for state in solution)


def evolved(name, units):
    """The solution, and the number of its steps."""
    (equation, initial, duration), times = EVOLUTIONS[name], []
    problem, end = posed(equation, units, initial), duration * units[1]
    return sobspec.solve(problem, end, snapshots=3, callback=times.append), len(times)


def assert_alike(found, expected):
    assert np.abs(found - expected).max() <= TOLERANCE * np.abs(expected).max()


@pytest.mark.parametrize("name", EVOLUTIONS)
def test_an_evolution_is_the_same_in_any_units(name):
    equation, (own, own_steps) = EVOLUTIONS[name][0], evolved(name, OWN)
    for units in systems_of_units(name):
        other, steps = evolved(name, units)
        assert other.resolved
        assert_alike(samples(other, equation, units) / units[2], samples(own, equation, OWN))
        assert steps <= MORE * own_steps
        assert size(other) <= MORE * size(own)


@pytest.mark.parametrize("name", SPECTRA)
def test_a_spectrum_is_the_same_in_any_units(name):
    equation, near = SPECTRA[name], TARGETS.get(name)
    own = sobspec.eigen(posed(equation, OWN), 3, near=near)
    for units in systems_of_units(name):
        other = sobspec.eigen(posed(equation, units), 3, near=near and near / units[1])
        assert other.resolved
        assert_alike(other.eigenvalues * (1 if name == "plane" else units[1]), own.eigenvalues)
        assert size(other) <= MORE * size(own)


@pytest.mark.parametrize("name", STEADY)
def test_a_steady_state_is_the_same_in_any_units(name):
    equation = STEADY[name]
    own = sobspec.steady(posed(equation, OWN))
    for units in systems_of_units(name):
        mass = None if "U" in equation else units[0] * units[2]
        other = sobspec.steady(posed(equation, units), mass=mass)
        assert other.resolved
        assert_alike(samples(other, equation, units) / units[2], samples(own, equation, OWN))
        assert size(other) <= MORE * size(own)


def test_heat_spreads_over_nanometres():
    solution = sobspec.solve(Problem("u_t = 1e-9*u_xx", "exp(-(x/1e-9)^2)"), 1e-9)
    assert solution(0) == pytest.approx(5**-0.5, TOLERANCE)


@pytest.mark.parametrize("length", [1e-6, 1e-9, 1e-10, 1e13])
def test_the_bound_states_of_a_well_of_any_width(length):
    problem = Problem("E*u = -L^2*u_xx - 12*sech(x/L)^2*u", parameters={"L": length})
    assert list(sobspec.eigen(problem, 3).eigenvalues) == pytest.approx([-9, -4, -1], TOLERANCE)


def test_an_electron_in_a_double_well_in_si_units():
    problem = Problem(
        "E*u = -hbar^2/(2*m)*u_xx + 1.602e-19*((x/1e-9)^2 - 1)^2*u",
        parameters={"hbar": 1.054571817e-34, "m": 9.109e-31},
    )
    levels = sobspec.eigen(problem, 3).eigenvalues / 1e-20
    assert list(levels) == pytest.approx([5.86184095, 5.94341135, 14.8612074], TOLERANCE)


def test_a_steady_state_under_faint_noise():
    solution = sobspec.steady(Problem("p_t = dx(x*p) + 1e-12*p_xx"))
    assert solution(0) == pytest.approx((2e-12 * np.pi) ** -0.5, TOLERANCE)


@pytest.mark.parametrize(
    ("potential", "count"),
    [("25*(exp(-2*x) - 2*exp(-x))*u", 5), ("25*exp(-2*x)*u - 50*exp(-x)*u", 2)],
)
def test_the_levels_of_morse(potential, count):
    levels = sobspec.eigen(Problem(f"E*u = -u_xx + {potential}"), count).eigenvalues
    assert list(levels) == pytest.approx(-((4.5 - np.arange(count)) ** 2), TOLERANCE)


@pytest.mark.parametrize(("length", "center"), [(1, 0), (1e-9, 40)])
def test_the_levels_of_the_massless_oscillator_are_airy_zeros(length, center):
    equation = "E*u = L*fractional_laplacian(u, 0.5) + (x/L - c)^2*u"
    solution = sobspec.eigen(Problem(equation, parameters={"L": length, "c": center}), 6)
    exact = np.sort(-np.concatenate(special.ai_zeros(3)[:2]))
    assert list(solution.eigenvalues) == pytest.approx(exact, TOLERANCE)


def test_a_nonlocal_operator_keeps_the_level_of_a_second_well():
    problem = Problem("E*u = fractional_laplacian(u, 0.5) + ((x^2 - 225)^2/225 + x/90)*u")
    low, high = sobspec.eigen(problem, 2, tolerance=1e-3).eigenvalues
    assert high - low == pytest.approx(30 / 90, 1e-2)  # the tilt between the wells at ±15


def test_a_wall_that_overflows_close_by_is_a_wall():
    # The ground state is exp(−cosh(x²)).
    potential = "4*x^2*(sinh(x^2)^2 - cosh(x^2)) - 2*sinh(x^2)"
    solution = sobspec.eigen(Problem(f"E*u = -u_xx + ({potential} + 1)*u"), 1)
    assert list(solution.eigenvalues) == pytest.approx([1], TOLERANCE)


@pytest.mark.parametrize("length", [1e-20, 1e20])
def test_callables_are_read_in_any_units(length):
    heat = Problem("u_t = L^2*u_xx", lambda x: np.exp(-((x / length - 5) ** 2)), {"L": length})
    assert sobspec.solve(heat, 1)(5 * length) == pytest.approx(5**-0.5, TOLERANCE)
    parameters = {"L": length, "V": lambda x: -12 / np.cosh(x / length - 20) ** 2}
    levels = sobspec.eigen(Problem("E*u = -L^2*u_xx + V*u", None, parameters), 2).eigenvalues
    assert list(levels) == pytest.approx([-9, -4], TOLERANCE)


@pytest.mark.parametrize("length", [1e-20, 1e20])
@pytest.mark.parametrize(
    ("equation", "initial", "cause"),
    [
        ("u_t = L^2*u_xx", "exp(-X^2)/sqrt(abs(X))", "unbounded near x = 0"),
        ("u_t = L^2*u_xx", "X", "grows without bound"),
        ("u_t = L^2*u_xx + u/(X - 1)", "exp(-X^2)", "a pole"),
        ("u_t = L^2*(1 - X^2)*u_xx", "exp(-X^2)", "ill-posed"),
    ],
)
def test_a_refusal_has_its_cause_in_any_units(equation, initial, cause, length):
    with pytest.raises(InputError, match=cause):
        sobspec.solve(posed(equation, (length, 1, 1), initial), 1)
