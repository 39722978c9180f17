"""The jump detector."""

import numpy as np
import pytest

import sobspec
from sobspec._equations.features.jumps import jumps, jumps_of
from sobspec._expressions import Scope, differentiate


def tree(text, length=1.0, size=1.0):
    scope = Scope(("x", "y"), (), {"s": f"x/{length!r}", "r": f"y/{length!r}"})
    return scope.bind(f"{size!r}*({text})", "")


@pytest.mark.parametrize(("length", "size"), [(1.0, 1.0), (1e-20, 1e20), (3e11, 1e-30)])
@pytest.mark.parametrize(
    ("text", "places"),
    [
        ("sign(s)", [0]),
        ("s/abs(s)", [0]),
        ("expm1(-abs(s))/s", [0]),
        ("s^2 < 2", [-(2**0.5), 2**0.5]),
        ("exp(i*s)*(s > 0.3)*(s < 800)", [0.3, 800]),
        ("sin(s) + 1e-5*(s > 1)", [1]),
        ("sign(s - 2)*exp(-r^2)", [2]),
        ("abs(s) + sqrt(abs(s - 1))*sign(s - 1)", []),
        ("tanh(1e9*s) + tanh(1e6*(s - 5))", []),
        ("tanh(s - r)", []),
        ("s/(exp(s) - 1) + sin(s)/s", []),
        ("where(s > 0, exp(-1/s), 0)", []),
        ("where(s^2 < 100, exp(-s^2), 0)", []),
        ("sin(s) + sinh(s)/cosh(s)", []),
    ],
)
def test_jumps_are_found_in_any_units(text, places, length, size):
    found = jumps_of(tree(text, length, size), "x") / length
    assert list(found) == pytest.approx(places, rel=1e-14, abs=1e-14)


def test_a_jump_is_located_from_a_place_nearby():
    def both(x):
        return np.stack([np.cos(x) * (x > np.pi), np.exp(-x * x) * (x < -1 / 3)])

    found = jumps(both, np.array([3.141592, 3.141593, -0.333333]))
    assert list(found) == pytest.approx([-1 / 3, np.pi], rel=1e-15)


def test_a_kink_is_a_jump_of_the_derivative():
    assert list(jumps_of(differentiate(tree("max(s^2, 4)"), "x"), "x")) == [-2, 2]


@pytest.mark.parametrize("step", ["sign(x - 1e-13)", "x > t"])
def test_the_derivative_of_a_step_is_refused(step):
    problem = sobspec.Problem(f"u_t = u_xx + dx({step})*u", "exp(-x^2)")
    with pytest.raises(sobspec.InputError, match="jumps at x = "):
        sobspec.solve(problem, end=1)
