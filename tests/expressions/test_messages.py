"""Refusals quote what the user wrote, and not what splitting the equation made of it."""

import pytest

import sobspec


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ("sin(x + 1)*u/x^2", "the division by x^2 gives a coefficient a pole at x = 0"),
        ("cos(x)*csch(x - 1)*u", "csch(x - 1) gives a coefficient a pole at x = 1"),
        ("dx(3*sign(x)*exp(-x^2) + u^2)", "sign(x) jumps at x = 0"),
        ("cos(x)*csch((1 - x)/2)*u", "csch((1 - x)/2) gives a coefficient a pole at x = 1"),
        ("dx(sign(1 - x/2)*exp(-x^2) + u^2)", "sign(1 - x/2) jumps at x = 2"),
        ("sqrt(1 - x/3)*u", "sqrt(1 - x/3), in a coefficient, is not finite"),
        ("cos(t)*log(0.5 - t)*u", "log(0.5 - t) is not finite"),
        ("cos(t)*(1 + sin(x))", "the part without unknowns does not decay"),
    ],
)
def test_evolution(terms, cause):
    with pytest.raises(sobspec.InputError) as caught:
        sobspec.solve(sobspec.Problem(f"u_t = u_xx + {terms}", "exp(-x^2)"), end=1)
    assert str(caught.value).startswith(f"equation: {cause}")


@pytest.mark.parametrize(
    "initial", ["x*tanh(x)/2", "1 - a*sin(x/3)", "sqrt(1 - x)/4", "-(1 + x)/a"]
)
def test_an_initial_value_is_quoted_as_it_was_written(initial):
    with pytest.raises(sobspec.InputError) as caught:
        sobspec.solve(sobspec.Problem("u_t = u_xx", initial, {"a": 3}), 1)
    assert caught.value.cause.startswith(f"{initial} ")
