"""The lengths that are read off formulas and off the balance of an equation's terms."""

import pytest

from sobspec import Problem
from sobspec._equations.features.lengths import lengths
from sobspec._equations.model import Model


def lengths_of(text):
    return lengths(Problem("u_t = u_xx", text).initial, "x")


@pytest.mark.parametrize(
    ("text", "short", "long"),
    [
        ("exp(-(x/1e-9)^2)", 1e-9, 1e-9),
        ("exp(-((x - 800)/0.001)^2)", 1e-3, 800),
        ("1/(4e30 + x^2)", 2e15, 2e15),
        ("abs(x) < 3e-12", 3e-12, 3e-12),
        ("exp(-x^2 + 1000*i*x)", 1e-3, 1),
        ("exp(-x^2 + 1e-17*i*x)", 1, 1),
        ("(1 - cos(x/5))/x^2", 5, 5),
    ],
)
def test_the_lengths_of_a_formula(text, short, long):
    assert lengths_of(text) == pytest.approx((short, long), rel=1e-9, abs=0)


def test_a_power_has_no_length():
    assert lengths_of("1e9*abs(x)^1.5") is None


@pytest.mark.parametrize(
    ("equation", "place", "width"),
    [
        ("E*u = -u_xx + 1e12*(x - 800)^2*u + 1e9*u", 800, 1e-3),
        ("p_t = dx(x*p) + 1e-12*p_xx", 0, 1e-6),
        ("E*u = 1e-12*u_xxxx - u_xx + x^2*u", 0, 1),
        ("E*u = -u_xx - 100*exp(-(x/1e-4)^2)*u", 0, 113),  # 2 over the area of the well
    ],
)
def test_terms_balance_at_about_the_width_of_the_ground_state(equation, place, width):
    (found,) = Model(Problem(equation)).scales.widths([place])
    assert 0.5 < found / width < 2
