"""Each integrator is the method that it is named for, and shows its order."""

from math import comb, factorial

import closed_forms as forms
import mpmath
import numpy as np
import pytest

import sobspec

pytestmark = pytest.mark.usefixtures("coarse")

X = np.linspace(-5, 5, 41)
GROUND = np.exp(-X * X / 2)
HERMITE = {"family": "hermite", "size": 8, "scale": 1, "center": 0}
ORDERS = range(1, 18)


def method(order):
    named = {1: "backward_euler", 2: "crank_nicolson"}
    if order in named:
        return {"method": named[order]}
    return {"method": "radau" if order % 2 else "gauss", "order": order}


def pade(order, z):
    with mpmath.workdps(60):
        series = [1 / mpmath.factorial(k) for k in range(order + 1)]
        top, bottom = (
            sum(c * mpmath.mpc(z) ** k for k, c in enumerate(part))
            for part in mpmath.pade(series, order // 2, (order + 1) // 2)
        )
        return complex(top / bottom)


def clear_step(order):
    """About the shortest step, in radians, whose error stands clear of rounding."""
    constant = 1 / (comb(order, order // 2) * factorial(order + 1))
    return max((2e-12 / constant) ** (1 / (order + 1)), 1e-3)


def mode(rate):
    """The ground state of the oscillator changes like exp(rate t)."""
    return sobspec.Problem("u_t = z*(x^2*u - u_xx)", "exp(-x^2/2)", {"z": rate})


@pytest.mark.parametrize("order", [*ORDERS, 23, 24])
@pytest.mark.parametrize("z", [-0.3, -7.0, -1e4, 0.5j, 9j, -2 + 20j])
def test_a_step_is_the_pade_approximant(order, z):
    solution = sobspec.solve(mode(z), 1, step=1, norm="L2", basis=HERMITE, **method(order))
    assert np.abs(solution(X) - pade(order, z) * GROUND).max() < 2e-11


def slope(error, steps):
    return np.log(error(steps[0]) / error(steps[1])) / np.log(steps[1] / steps[0])


@pytest.mark.parametrize("order", ORDERS[:15])
def test_order_on_an_oscillation(order):
    """Above order 15, even the exact approximant nears its slope only below rounding."""
    end = 24 * clear_step(order)

    def error(count):
        solution = sobspec.solve(
            mode(1j), end, step=end / count, snapshots=1, basis=HERMITE, **method(order)
        )
        return np.abs(solution(X) - np.exp(1j * end) * GROUND).max()

    assert slope(error, (20, 24)) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("rate", [-3.0, 1000j, -1 + 50j])
def test_the_exponential_is_exact_in_one_step(rate):
    solution = sobspec.solve(mode(rate), 1, step=1, method="exponential", basis=HERMITE)
    assert np.abs(solution(X) / np.exp(rate) - GROUND).max() < 1e-12


@pytest.mark.parametrize("step", [2, 0.5, 0.01])
def test_the_exponential_does_not_depend_on_its_step(step):
    case, basis = forms.WORKLOADS["W2"], HERMITE | {"size": 96, "scale": 0.7, "center": 0.5}
    assert case.error(case.solve(step=step, method="exponential", basis=basis)) < 1e-12


# The ground state keeps its shape, so its height obeys a scalar equation with a known solution.
PROBLEMS = {
    "nonlinear": (
        "i*u_t = (x^2*u - u_xx)/4 + integral(abs(u)^2)/sqrt(pi)*u",
        lambda t, c: -1j * (0.25 + abs(c) ** 2) * c,
        lambda t: mpmath.expj(-1.25 * t),
    ),
    "time-dependent": (
        "i*u_t = (1 + sin(t)/2)*(x^2*u - u_xx)",
        lambda t, c: -1j * (1 + mpmath.sin(t) / 2) * c,
        lambda t: mpmath.expj(-t - (1 - mpmath.cos(t)) / 2),
    ),
}


def tableau(order):
    """The nodes, and the integrals of their Lagrange polynomials up to each node and to 1."""
    s = (order + 1) // 2

    def polynomial(c):
        return mpmath.legendre(s, 2 * c - 1) - order % 2 * mpmath.legendre(s - 1, 2 * c - 1)

    guesses = np.polynomial.Legendre([0] * (s - 1) + [-(order % 2), 1], [0, 1]).roots()
    nodes = [mpmath.findroot(polynomial, (c - 1e-6, c + 1e-6), "anderson") for c in guesses]
    powers = mpmath.matrix([[c**k for k in range(s)] for c in nodes])
    integrals = mpmath.matrix(
        [[mpmath.mpf(c) ** k / k for k in range(1, s + 1)] for c in [*nodes, 1]]
    )
    return nodes, integrals * powers**-1


def collocate(name, nodes, matrix, end, count):
    _, f, exact = PROBLEMS[name]
    value, h = mpmath.mpc(1), mpmath.mpf(end) / count
    for n in range(count):
        stages = mpmath.matrix([exact((n + c) * h) - value for c in [*nodes, 1]])
        for _ in range(300):
            slopes = [h * f((n + c) * h, value + stages[k]) for k, c in enumerate(nodes)]
            stages, before = matrix * mpmath.matrix(slopes), stages
            if not 1e4 * mpmath.eps < mpmath.norm(stages - before) < 1e3:
                break
        assert mpmath.norm(stages - before) <= 1e4 * mpmath.eps
        value += stages[len(nodes)]
    return value


def height(name, order, end, count):
    problem = sobspec.Problem(PROBLEMS[name][0], "exp(-x^2/2)")
    options = {"step": end / count, "snapshots": 1, "basis": HERMITE} | method(order)
    return sobspec.solve(problem, end, **options)(0.0)


@pytest.mark.parametrize("order", ORDERS[:8])
@pytest.mark.parametrize("name", PROBLEMS)
def test_order_of_collocation(name, order):
    steps = (100, 200) if order < 4 else (40, 50) if order < 7 else (16, 20)
    end = 0.5 if order == 1 else 3
    exact = complex(PROBLEMS[name][2](end))
    observed = slope(lambda count: abs(height(name, order, end, count) - exact), steps)
    assert observed == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("order", ORDERS[6:])
@pytest.mark.parametrize("name", PROBLEMS)
def test_high_orders_match_collocation_in_extended_precision(name, order):
    """A long step agrees with a method whose order 70 digits can show."""
    exact = PROBLEMS[name][2]
    end = order / 5.5
    with mpmath.workdps(70):
        nodes, matrix = tableau(order)
        short = mpmath.mpf(1) / 16
        observed = slope(
            lambda n: float(abs(collocate(name, nodes, matrix, short, n) - exact(short))), (2, 3)
        )
        assert observed == pytest.approx(order, abs=0.2)
    with mpmath.workdps(22):
        reference = collocate(name, nodes, matrix, end, 1)
        assert abs(height(name, order, end, 1) - reference) < 1e-2 * abs(reference - exact(end))


@pytest.mark.parametrize("order", range(1, 7))
def test_order_on_a_soliton(order):
    case = forms.nls(1)
    basis = {"family": "laguerre", "size": 192, "scale": 8, "center": 0}
    steps = {1: (40, 80), 6: (16, 24)}.get(order, (12, 16))

    def error(count):
        return case.error(case.solve(step=1 / count, snapshots=1, basis=basis, **method(order)))

    assert slope(error, steps) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(("order", "tolerance"), [(1, 1e-2), (2, 1e-5), (5, 1e-8), (16, 1e-10)])
@pytest.mark.parametrize("name", ["W1", "W4"])
def test_steps_are_chosen_for_any_method(name, order, tolerance):
    case = forms.WORKLOADS[name]
    solution = case.solve(tolerance=tolerance, snapshots=2, **method(order))
    assert solution.resolved
    assert case.error(solution) <= tolerance
