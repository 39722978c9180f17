"""Systems whose short waves have equal rates, up to a coupling of lower order."""

import numpy as np
import pytest

import sobspec
from sobspec import InputError, Problem

X = np.linspace(-15, 15, 301)
BUMP = "exp(-x^2)"


def solved(equation, initial):
    return sobspec.solve(Problem(equation, initial), end=0.5, tolerance=1e-7)(X)


@pytest.mark.parametrize(
    ("scalar", "coupling"),
    [
        ("i*{0}_t = -{0}_xx", "exp(-x^2)"),
        ("i*{0}_t = -{0}_xx/2 + x^2*{0}", "3*sech(x)"),
        ("(1 + i)*{0}_t = {0}_xx", "exp(-x^2)"),
    ],
)
def test_the_sum_and_the_difference_solve_scalar_equations(scalar, coupling):
    pair = [f"{scalar.format(own)} + {coupling}*{other}" for own, other in ("ab", "ba")]
    a, b = solved(pair, {"a": BUMP, "b": 0})
    assert a + b == pytest.approx(solved(f"{scalar.format('u')} + {coupling}*u", BUMP), abs=3e-7)
    assert a - b == pytest.approx(solved(f"{scalar.format('u')} - {coupling}*u", BUMP), abs=3e-7)


def test_an_ill_posed_unknown_beside_a_coupled_pair_is_still_refused():
    pair = [f"i*{own}_t = -{own}_xx + {BUMP}*{other}" for own, other in ("ab", "ba")]
    with pytest.raises(InputError, match="ill-posed"):
        solved([*pair, "c_t = -c_xx"], {"a": BUMP, "b": 0, "c": BUMP})
