"""Known functions that matter although the solution vanishes where they are."""

import numpy as np
import pytest
from numpy import e, exp, pi, sqrt
from scipy import integrate, special

import sobspec
from sobspec import Problem

pytestmark = pytest.mark.filterwarnings("error")

BUMP = "exp(-(x - 30)^2)/sqrt(pi)"
# A term beside diffusion, and the mass at t = 1 from a mass of √π.
GAINS = {
    f"{BUMP}*integral(u)": sqrt(pi) * e,
    f"{BUMP}/integral(u)": sqrt(pi + 2),
    f"{BUMP}*(1 - integral(u))": 1 + (sqrt(pi) - 1) / e,
    f"convolve(exp(-x^2)/sqrt(pi), {BUMP}*integral(u))": sqrt(pi) * e,
    "exp(-(x - 20*integral(u))^2)/20": sqrt(pi) * 1.05,
    "-integral(u + exp(-(x - 30)^2))*u": sqrt(pi) / (2 * exp(sqrt(pi)) - 1),
}


@pytest.mark.parametrize("term", GAINS)
def test_a_source_that_depends_on_an_integral(term):
    solution = sobspec.solve(Problem(f"u_t = u_xx/10 + {term}", "exp(-x^2)"), 1, snapshots=1)
    assert solution.integrals["mass"][-1] == pytest.approx(GAINS[term], 1e-8)


def test_such_a_source_beside_another_in_small_units():
    problem = Problem(
        "u_t = w^2*u_xx/10 + A*exp(-(x/w + 30)^2) + exp(-(x/w - 30)^2)/sqrt(pi)/w*integral(u)",
        "A*exp(-(x/w)^2)",
        {"w": 1e-9, "A": 1e-20},
    )
    mass = sobspec.solve(problem, 1, snapshots=1).integrals["mass"][-1]
    assert mass / 1e-29 == pytest.approx(sqrt(pi) * (2 * e - 1), 1e-8)


def test_such_a_source_in_a_steady_state():
    solution = sobspec.steady(Problem(f"u_t = u_xx - u + exp(-x^2) + {BUMP}*integral(u)/2"))
    assert np.ravel(solution.integrals["mass"]) == pytest.approx([2 * sqrt(pi)], 1e-8)


@pytest.mark.parametrize("term", ["integral(u)", "integral(u)*inverse_laplacian(u)"])
def test_an_integral_confines_nothing(term):
    with pytest.raises(sobspec.InputError, match="square-integrable"):
        sobspec.solve(Problem(f"u_t = u_xx + {term}", "exp(-x^2)"), 1)


# Integrals of u = exp(−x²/5)/√5, which is heat at t = 1.
INTEGRALS = {
    "(u - exp(-(x - 30)^2))^2": sqrt(pi / 10) + sqrt(pi / 2),
    "(u - exp(-(x - 30*t)^2))^2": sqrt(pi / 10) + sqrt(pi / 2),
    "u + 1/(1 + x^2)": sqrt(pi) + pi,
    "exp(-(x - t)^2/1e-4)*u": exp(-1 / 5.0001) * sqrt(pi * 1e-4 / 5.0001),
    "(abs(x - t) < 1)*u": sqrt(pi) / 2 * special.erf(2 / sqrt(5)),
    "exp(-(x - 50)^2)*integral(u)": pi,
    "u*integral(exp(-(x - 50)^2))": pi,
    "u*inverse_laplacian(exp(-(x - 30)^2))": 15 * pi,
    "u*convolve(exp(-(x + 30)^2), exp(-(x - 30)^2))": pi / sqrt(7),
    "exp(-(x - 30*t)^2)*inverse_laplacian(u)": 15 * pi,
}


@pytest.mark.parametrize("basis", [None, "fourier"])
@pytest.mark.parametrize("integrand", INTEGRALS)
def test_an_integrand(integrand, basis):
    heat = Problem("u_t = u_xx", "exp(-x^2)")
    solution = sobspec.solve(heat, 1, snapshots=2, basis=basis, integrals={"a": integrand})
    assert solution.integrals["a"][-1] == pytest.approx(INTEGRALS[integrand], 1e-8)


def test_a_window_that_reads_a_transform():
    heat, window = Problem("u_t = u_xx", "exp(-x^2)"), {"a": "(abs(x - 25) < 1)*hilbert(u)"}
    truth = 2 / sqrt(pi) * integrate.quad(special.dawsn, 24 / sqrt(5), 26 / sqrt(5))[0]
    found = sobspec.solve(heat, 1, snapshots=2, integrals=window).integrals["a"][-1]
    assert found == pytest.approx(truth, 1e-8)


def test_integrands_of_a_mode():
    integrands = {
        "distance": "(u - exp(-(x - 30)^2))^2",
        "energy": "u^2*inverse_laplacian(exp(-x^2/100))",
    }
    found = sobspec.eigen(Problem("E*u = -u_xx + x^2*u"), 1, integrals=integrands).integrals
    assert found["distance"] == pytest.approx([1 + sqrt(pi / 2)], 1e-8)
    assert found["energy"] == pytest.approx([5 * sqrt(101)], 1e-8)


def test_an_integrand_on_a_radius():
    heat = Problem("u_t = laplacian(u)", "exp(-r^2)", None, "r", domain={"r": {"radial": 3}})
    solution = sobspec.solve(heat, 1, snapshots=1, integrals={"a": "u + exp(-r/10)"})
    assert solution.integrals["a"] == pytest.approx([pi**1.5 + 8000 * pi] * 2, 1e-8)


def test_the_variance_of_cauchys_distribution_is_warned_of():
    problem = Problem("u_t = dx(x*u) - fractional_laplacian(u, 0.5)")
    with pytest.warns(sobspec.AccuracyWarning, match="the integral variance .* diverges"):
        sobspec.steady(problem, mass=1, integrals={"variance": "x^2*u"})
