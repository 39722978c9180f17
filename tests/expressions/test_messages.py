"""Refusals quote what the user wrote, and not what splitting the equation made of it."""

import pytest

import sobspec


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ("sin(x + 1)*u/x^2", "the division by x^2 gives a coefficient a pole at x = 0"),
        ("cos(x)*csch(x - 1)*u", "csch(x - 1) gives a coefficient a pole at x = 1"),
        ("dx(3*sign(x)*exp(-x^2) + u^2)", "sign(x) jumps at x = 0"),
        ("cos(t)*log(0.5 - t)*u", "log(-t + 0.5) is not finite"),
        ("cos(t)*(1 + sin(x))", "the part without unknowns does not decay"),
    ],
)
def test_evolution(terms, cause):
    with pytest.raises(sobspec.InputError) as caught:
        sobspec.solve(sobspec.Problem(f"u_t = u_xx + {terms}", "exp(-x^2)"), end=1)
    assert str(caught.value).startswith(f"equation: {cause}")
