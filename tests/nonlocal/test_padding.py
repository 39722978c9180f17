"""Convolutions on the nodes of a box against closed forms, for each way to pad an axis."""

from math import prod

import numpy as np
import pytest
from numpy import exp, pi, sqrt
from scipy.special import erfc

from sobspec import Problem
from sobspec._bases.fourier import FOURIER, PERIODIC
from sobspec._bases.frame import Frame
from sobspec._equations.model import Model
from sobspec._galerkin.convolution.meshed import PaddedConvolution
from sobspec._kernels.engine import Engine
from sobspec._kernels.native.engine import NativeEngine

WIDTH = 16.0


def short(x):
    """The convolution of exp(−x²) with exp(−4(x − 1/2)²), and its derivative."""
    value = sqrt(pi / 5) * exp(-0.8 * (x - 0.5) ** 2)
    return value, -1.6 * (x - 0.5) * value


def one_sided(x):
    value = sqrt(pi) / 2 * exp(1 / 64 - x / 4) * erfc(1 / 8 - x)
    return value, exp(-x * x) - value / 4


def with_images(x):
    return np.sum([short(x + j * WIDTH) for j in (-1, 0, 1)], axis=0)


# Each factor of a kernel: its formula, the family of its axis, and what it makes of exp(−x²).
FACTORS = {
    "s": ("exp(-4*(@ - 1/2)^2)", FOURIER, short),
    "l": ("(@ > 0)*exp(-@/4)", FOURIER, one_sided),
    "p": ("exp(-4*(@ - 1/2)^2)", PERIODIC, with_images),
}


@pytest.mark.parametrize("engine", [Engine(), NativeEngine()], ids=["plain", "native"])
@pytest.mark.parametrize(("of_kernel", "of_data"), [(1, 1), (1, 1 + 2j), (1j, 1)])
@pytest.mark.parametrize("size", [64, 63])
@pytest.mark.parametrize("axes", ["s", "l", "p", "ll", "ls", "sl", "ss", "pl", "sp"])
def test_a_convolution_and_its_derivative(axes, size, of_kernel, of_data, engine):
    names, (texts, families, truths) = "xy"[: len(axes)], zip(*map(FACTORS.get, axes), strict=True)
    factors = [text.replace("@", name) for text, name in zip(texts, names, strict=True)]
    kernel = "*".join(["1" if of_kernel == 1 else "i", *factors])
    problem = Problem(f"u_t = convolve({kernel}, u)", "0", coordinates=list(names))
    (operator,) = Model(problem).multipliers
    space = tuple(Frame(family, size, WIDTH / (2 * pi)) for family in families)
    points = np.ix_(*(frame.points(size) for frame in space))
    source = engine.copy(of_data * exp(-sum(x * x for x in points)), (size,) * len(axes))
    convolution = PaddedConvolution(operator, space, engine, of_data == 1)
    engine.program(convolution.forward(source))()
    for orders in np.ndindex((2,) * len(axes)):
        actions, result = convolution.backward(orders)
        engine.program(actions)()
        truth = prod(f(x)[order] for f, x, order in zip(truths, points, orders, strict=True))
        assert np.abs(result - of_kernel * of_data * truth).max() < 1e-11


@pytest.mark.parametrize("of_data", [1, 1j])
def test_a_long_kernel_in_space_on_both_engines(of_data):
    kernel = "*".join(FACTORS["l"][0].replace("@", name) for name in "xyz")
    (operator,) = Model(Problem(f"u_t = convolve({kernel}, u)", "0", None, "x y z")).multipliers
    space = tuple(Frame(FOURIER, size, 11 / (2 * pi)) for size in (35, 36, 40))
    points = np.ix_(*(frame.points(frame.size) for frame in space))
    truth = of_data * prod(one_sided(x)[0] for x in points)
    for engine in (Engine(), NativeEngine()):
        source = engine.copy(of_data * exp(-sum(x * x for x in points)), truth.shape)
        convolution = PaddedConvolution(operator, space, engine, of_data == 1)
        there, (back, result) = convolution.forward(source), convolution.backward([0, 0, 0])
        engine.program(there + back)()
        assert np.abs(result - truth).max() < 1e-9
