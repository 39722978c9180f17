"""Checks on quantities that start at zero pass if they hold and fail if not, in any units."""

import warnings

import numpy as np
import pytest

import sobspec

FREE = "i*u_t = -u_zz/2"
PUSHED = "i*u_t = -u_zz/2 - z*u/1000"
TRAPPED = "i*u_t = -u_zz/2 + z^2/2*u"
HEAT = "u_t = u_zz"
BUMP, SKEW = "exp(-z^2)", "exp(-z^2) + exp(-(z - 1)^2)/2"
DIPOLE = "exp(-z^2) - 2*exp(-4*(z - 1)^2)"
MOMENTUM = "imag(conj(u)*u_z)"
SWAP = ["u_t = u_zz + v - u", "v_t = v_zz + u - v"]

# The equation, the data, the integrand (None for the mass), the claim, and whether it holds
CASES = {
    "momentum": (FREE, BUMP, MOMENTUM, "conserved", True),
    "momentum, skewed": (FREE, SKEW, MOMENTUM, "conserved", True),
    "momentum, named drift": (FREE, SKEW, MOMENTUM, {"conserved": 1e-6}, True),
    "momentum as a sum": (FREE, SKEW, "i*(u*conj(u_z) - conj(u)*u_z)", "conserved", True),
    "momentum never rises": (FREE, SKEW, MOMENTUM, "decays", True),
    "faint momentum": (FREE, f"({SKEW})*exp(1e-7*i*z)", MOMENTUM, "conserved", True),
    "no current, ever": (TRAPPED, "exp(-z^2/2)", MOMENTUM, "conserved", True),
    "pushed": (PUSHED, SKEW, MOMENTUM, "conserved", False),
    "pushed, rises": (PUSHED, SKEW, MOMENTUM, "decays", False),
    "pushed, within the drift": (PUSHED, SKEW, MOMENTUM, {"conserved": 1e-2}, True),
    "pushed, beyond the drift": (PUSHED, SKEW, MOMENTUM, {"conserved": 1e-4}, False),
    "odd moment": (HEAT, BUMP, "z^3*u", "conserved", True),
    "odd moment, at a rate": (HEAT, BUMP, "z*u", {"decays": 1}, True),
    "odd moment, carried": ("u_t = u_zz - u_z/1e4", BUMP, "z*u", "conserved", False),
    "no mass": (HEAT, DIPOLE, None, "conserved", True),
    "no mass, never rises": (HEAT, DIPOLE, None, "decays", True),
    "no mass, then some": ("u_t = u_zz + exp(-z^2)*u/1e3", DIPOLE, None, "conserved", False),
    "massless source": (f"u_t = u_zz + A*({DIPOLE})", "0", None, "conserved", True),
    "even source": (f"u_t = u_zz + A*{BUMP}", "0", "z*u", "conserved", True),
    "source": (f"u_t = u_zz + A*{BUMP}", "0", None, "conserved", False),
    "source, rises": (f"u_t = u_zz + A*{BUMP}", "0", "u^2", "decays", False),
    "twins": (SWAP, {"u": SKEW, "v": SKEW}, "(u - v)^2", "conserved", True),
    "one of two is zero": (SWAP, {"u": BUMP, "v": "0"}, "u*v_z", "conserved", True),
    "one of two fills": (SWAP, {"u": BUMP, "v": "0"}, "u*v", "conserved", False),
}
UNITS = [(1.0, 1.0, 1.0), (1e-6, 1e12, 1e-9), (1e5, 1e-20, 1e7)]  # length, height and time


def solve(equation, initial, integrals, checks, units):
    """The problem in z and a time from 0 to 1, posed in the units given."""

    def spatial(text):
        return text.replace("u_zz", "L^2*u_xx").replace("v_zz", "L^2*v_xx").replace("_z", "_x*L")

    def scaled(text):
        return "{} = ({})/T".format(*spatial(text).split(" = "))

    if isinstance(equation, str):
        equation, initial = [equation], {"u": initial}
    parameters = dict(zip("LAT", units, strict=True)) | {"z": "x/L"}
    initial = {name: f"A*({value})" for name, value in initial.items()}
    problem = sobspec.Problem([scaled(text) for text in equation], initial, parameters)
    integrals = {name: spatial(f) if isinstance(f, str) else f for name, f in integrals.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "the check that")
        solution = sobspec.solve(problem, units[2], snapshots=4, integrals=integrals, checks=checks)
    assert solution.resolved
    return solution


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("name", CASES)
def test_verdict(name, units):
    equation, initial, integrand, claim, holds = CASES[name]
    quantity, integrals = ("Q", {"Q": integrand}) if integrand else ("mass", {})
    verdict = solve(equation, initial, integrals, {quantity: claim}, units).checks[quantity]
    assert verdict.passed == holds, verdict


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize(
    ("equation", "initial", "integrand", "rate", "holds"),
    [
        (FREE, SKEW, MOMENTUM, "0", True),
        (TRAPPED, "exp(-z^2/2)", MOMENTUM, "-z*abs(u)^2/T", True),
        (PUSHED, SKEW, MOMENTUM, "abs(u)^2/1000/T", True),
        (PUSHED, SKEW, MOMENTUM, "abs(u)^2/1010/T", False),
        (FREE, BUMP, "z*abs(u)^2", f"{MOMENTUM}/T", True),
        (FREE, SKEW, "z^2*abs(u)^2", f"2*z*{MOMENTUM}/T", True),
        (FREE, SKEW, "z^2*abs(u)^2", f"z*{MOMENTUM}/T", False),
        (f"u_t = u_zz + A*{BUMP}", "0", "u^2", f"2*(A*{BUMP}*u - (u_z)^2)/T", True),
        (f"u_t = u_zz + A*{BUMP}", "0", "u^2", f"2*A*{BUMP}*u/T", False),
        ("u_t = u_zz + z*u_z + u", "exp(-z^2/2)", "cos(t/T)*u", "-sin(t/T)*u/T", True),
    ],
)
def test_rate(equation, initial, integrand, rate, holds, units):
    integrals, checks = {"Q": integrand, "R": rate}, {"Q": {"rate": "R"}}
    verdict = solve(equation, initial, integrals, checks, units).checks["Q"]
    assert verdict.passed == holds, verdict


def test_a_callable_has_a_scale_too():
    integrals = {"Q": lambda u, u_x: np.imag(np.conj(u) * u_x)}
    assert solve(TRAPPED, "exp(-z^2/2)", integrals, {"Q": "conserved"}, UNITS[0]).checks["Q"]


@pytest.mark.parametrize("units", UNITS)
def test_the_drift_is_relative_to_the_sensitivity(units):
    """The momentum is t √(π/2)/1000. Its sensitivity starts as 2 ∫|u u_x| = 2, and hardly grows."""
    solution = solve(
        "i*u_t = -u_zz/1e4 - z*u/1000", BUMP, {"Q": MOMENTUM}, {"Q": "conserved"}, units
    )
    drift = float(solution.checks["Q"].detail.split()[3])
    assert drift == pytest.approx(np.sqrt(np.pi / 2) / 2000, rel=0.1)


def test_a_named_drift_is_relative_to_a_small_value_that_is_not_zero():
    """The distance from the Gaussian is 1e-3 of its norm, and its square falls to exp(−2)."""
    integrals = {"Q": "(u - exp(-z^2/2))^2"}
    problem = "u_t = u_zz + z*u_z + u", "(1 + z/1000)*exp(-z^2/2)"
    for drift, holds in (0.8, False), (0.9, True):
        solution = solve(*problem, integrals, {"Q": {"conserved": drift}}, UNITS[0])
        assert solution.checks["Q"].passed == holds


def test_momentum_with_every_default():
    problem = sobspec.Problem("i*u_t = -u_xx/2", "exp(-x^2)")
    options = {"integrals": {"P": "imag(conj(u)*u_x)"}, "checks": {"P": "conserved"}}
    solution = sobspec.solve(problem, 1, **options)
    assert solution.checks["P"] and solution.resolved and not solution.warnings
