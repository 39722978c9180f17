"""Enclosures hold the values that mpmath finds: on boxes, on discs and out to infinity."""

from math import inf

import mpmath as mp
import numpy as np
import pytest

from sobspec._bounds.enclosures.arithmetic import enclose, sampled
from sobspec._bounds.enclosures.discs import Disc
from sobspec._bounds.enclosures.formula import Unproved
from sobspec._bounds.enclosures.intervals import Interval
from sobspec._bounds.enclosures.reading import read
from sobspec._bounds.enclosures.suprema import Region
from sobspec._bounds.enclosures.tails import on_half_line
from sobspec._bounds.residuals.exterior import Exterior
from sobspec._bounds.residuals.mesh import Mesh, refined
from sobspec._expressions import Scope, evaluate
from sobspec._expressions.functions import FUNCTIONS

ANALYTIC = [
    "x*exp(-(x - 1)^2)/3",
    "tanh(x + 1) - tanh(x - 1)",
    "exp(x)/(1 + exp(x))^2",
    "sinh(x)/cosh(x)^2",
    "sin(3*x)*cos(x)/(2 + x^2)",
    "erf(x) - erfc(x/2)",
    "atan(x) - asinh(x)/(1 + x^2)",
    "log(2 + x^2) - (1 + x^4)^0.3",
    "1 - exp(-1/(1 + x^2))",
    "exp(-sqrt(1 + x^2))*x^3",
]
KINKED = ["abs(x - 0.3)*sech(x)", "max(1 - x^2, 0)^2"]
LINE = Region({"x": 1.0}, (0.0, 1.0), 1e-7)


def node(text):
    return Scope(("x",), (), {}).bind(text, "f", ("x", "t"))


def formula(text):
    return read(node(text))


@mp.workdps(40)
def exactly(text, x):
    return eval(text.replace("^", "**"), vars(mp) | {"x": mp.mpmathify(x), "max": max})


@pytest.mark.parametrize("text", ANALYTIC + KINKED)
def test_intervals_hold_every_value(text):
    rng = np.random.default_rng(1)
    low = rng.uniform(-9, 9, 30)
    high = low + 10.0 ** rng.uniform(-17, 1, 30)
    box = enclose(formula(text), {"x": Interval.between(low, high)})
    for k in range(30):
        for x in np.linspace(low[k], high[k], 5):
            assert box.low[k] <= exactly(text, x) <= box.high[k]
    assert (box.high - box.low)[high - low < 1e-9].max() < 1e-6


@pytest.mark.parametrize("text", ANALYTIC + KINKED)
@pytest.mark.parametrize("side", [-1, 1])
def test_tails_hold_every_value(text, side):
    (sigma, k), factor = enclose(formula(text), on_half_line(4.0, side, "x", {})).leading
    for x in map(mp.mpf, (4, 4.5, 7, 20)):
        scale = mp.exp(float(sigma) * (x - 4)) * (x / 4) ** float(k)
        assert factor.low.item() <= exactly(text, side * x) / scale <= factor.high.item()
    assert factor.magnitude < inf


@pytest.mark.parametrize("text", ANALYTIC)
def test_discs_hold_every_value(text):
    centers = np.array([-4.0, -0.7, 0.0, 1.3, 6.0])
    disc = enclose(formula(text), {"x": Disc(centers[:, None], np.full((5, 2), 0.15))})
    for x, center, radius in zip(centers, disc.center[:, 0], disc.radius[:, 0], strict=True):
        circle = x + 0.15 * np.exp(2j * np.pi * np.arange(12) / 12)
        assert max(abs(exactly(text, z) - center) for z in circle) <= radius * (1 + 1e-9) < inf


def test_a_disc_around_a_pole_proves_nothing():
    disc = enclose(formula("1/(1 + x^2)"), {"x": Disc(np.zeros((1, 1)), np.array([[1.01, 0.1]]))})
    assert disc.radius[0, 0] == inf


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_is_read_as_it_is_evaluated(name):
    x = np.array([0.21, 0.55, 0.83]) + (name == "acosh")
    rest = ("", ", 0.4 - x", ", x^2, 1 - x")[FUNCTIONS[name].arity - 1]
    only_real = name.startswith(("a", "erf")) and name != "abs"
    for z in ("x",) if only_real else ("x", "(0.7 + 0.4*i)*x - 0.3"):
        tree = node(f"{name}({z}{rest})")
        assert sampled(read(tree), {"x": x}) == pytest.approx(evaluate(tree, {"x": x}), 1e-13)


@pytest.mark.parametrize(
    ("text", "top"),
    [
        ("x*exp(-x^2)", 0.5**0.5 * np.exp(-0.5)),
        ("3*x^2 - x^4", 2.25),
        ("tanh(x)", 1),
        ("sech(x) + 2*exp(-((x - 12345.678)/1e-7)^2)", 2),  # which no sampling would find
        ("sin(x - t)*exp(-t)", 1),
        ("(x + 1)^2 - x^2 - 2*x", 1),
    ],
)
def test_suprema(text, top):
    assert top <= LINE.supremum(formula(text)) <= top * (1 + 1e-6)


@pytest.mark.parametrize("text", ["log(1 + x^2)", "1e-200*x", "-1/x^2", "x*sin(x)", "sqrt(x)"])
def test_what_is_unbounded_or_undefined_has_no_supremum(text):
    assert LINE.supremum(formula(text)) == inf


def test_the_derivative_of_a_jump_has_no_values():
    with pytest.raises(Unproved, match="jumps"):
        LINE.supremum(formula("sign(x)").derivative("x"))


@pytest.mark.parametrize(
    ("text", "norm"),
    [
        ("exp(-abs(x))", np.exp(-3)),
        ("1/(1 + x^2)", (np.pi / 2 - np.arctan(3) - 0.3) ** 0.5),
        ("exp(-(x - 500)^2)", (np.pi / 2) ** 0.25),
    ],
)
def test_the_norm_beyond_the_panels(text, norm):
    assert norm <= Exterior(0.0, 3.0).norm(formula(text), "x", (0.0, 0.0)) <= 10 * norm


def test_a_function_that_is_not_square_integrable_has_no_norm():
    assert Exterior(0.0, 3.0).norm(formula("(1 + x^2)^(-1/4)"), "x", (0.0, 0.0)) == inf


def test_panels_find_a_spike_between_their_nodes():
    spike = formula("cos(x) + 1e-3*exp(-((x - 0.123456)/1e-7)^2)")
    found = refined(np.array([-1.0, 1.0]), [spike], "x", 31, (0.0, 0.0), 1e-15)
    mesh = Mesh(found.edges, 32)
    area = sampled(spike, {"x": mesh.x}) @ mesh.weights - 2 * np.sin(1)
    assert area == pytest.approx(1e-10 * np.pi**0.5, 1e-4)
