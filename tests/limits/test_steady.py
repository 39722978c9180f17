"""Linear steady states with limits at infinity."""

import numpy as np
import pytest
from scipy.special import erf

import sobspec

pytestmark = pytest.mark.filterwarnings("error::sobspec.AccuracyWarning")
X = np.linspace(-20, 20, 401)


@pytest.mark.parametrize(
    ("equation", "guess", "exact"),
    [
        ("u_t = u_xx + x*u_x", "x > 0", lambda x: (1 + erf(x / 2**0.5)) / 2),
        ("u_t = u_xx/1e4 + (x - 7)*u_x", "sign(x)", lambda x: erf((x - 7) * 5000**0.5)),
        ("u_t = u_xx - u + tanh(x)*(1 + 2*sech(x)^2)", None, np.tanh),
        ("u_t = u_xx - i*u + tanh(x)*(i + 2*sech(x)^2)", None, np.tanh),
        ("u_t = u_xx - 2*u + 1", "7", lambda x: 0 * x + 0.5),
        ("u_t = u_xx + dx(x*u)", "1", lambda x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi)),
    ],
)
def test_the_equation_fixes_the_limits_or_else_the_guess_does(equation, guess, exact):
    solution = sobspec.steady(sobspec.Problem(equation, guess))
    assert solution.resolved
    np.testing.assert_allclose(solution(X), exact(X), rtol=0, atol=1e-8 * np.abs(exact(X)).max())


def test_a_source_that_nothing_balances_is_refused():
    with pytest.raises(sobspec.InputError, match="nothing balances the source"):
        sobspec.steady(sobspec.Problem("u_t = u_xx + 1"))


def test_limits_that_no_steady_state_joins_are_not_trusted():
    with pytest.warns(sobspec.AccuracyWarning, match="not resolved"):
        solution = sobspec.steady(sobspec.Problem("u_t = u_xx", "tanh(x)"), basis={"max_size": 96})
    assert not solution.resolved
