"""What a multiplier makes of the step erf(z)/2 in a background, beyond m(0) times that step."""

from collections.abc import Callable
from functools import lru_cache
from math import gamma, pi
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.weights.mesh import Mesh
from sobspec._equations.limits.limit import Known
from sobspec._equations.multipliers.formula import Formula
from sobspec._equations.multipliers.operator import FourierMultiplier
from sobspec._equations.multipliers.quadrature import Quadrature, Range
from sobspec._expressions.python.callables import Interpolant
from sobspec._expressions.tree import Node

_LEAST_POWER = 0.5  # |k|^p gives a step tails like 1/|x|^p, which are square-integrable above this
_BAND = 13.0  # per width: the transform exp(−k²/4) of the step's slope has fallen to rounding


def image_of_step(operator: FourierMultiplier, z: Node, width: float) -> Node | None:
    """As a function of z = (x − center)/width, or None if it is not square-integrable."""
    power = operator.power
    if operator.at_zero is None or (power and power.exponent <= _LEAST_POWER):
        return None
    if power and not power.odd:
        return Node("python", (z,), _of_power(power.exponent / 2, power.even, width))
    return Node("python", (z,), _of_symbol(operator, width)) if operator.exact_symbol else None


def _of_power(s: float, factor: complex, width: float) -> Known:
    """(−Δ)^s erf(z)/2 = 4^s Γ(s + ½) z ₁F₁(s + ½; 3/2; −z²)/π, from its Fourier integral."""
    from scipy.special import hyp1f1

    height = (factor if factor.imag else factor.real) * (2 / width) ** (2 * s) * gamma(s + 0.5) / pi
    return Known(lambda z: height * z * hyp1f1(s + 0.5, 1.5, -z * z), "step", [0.0])


@lru_cache(maxsize=8)
def _of_symbol(operator: FourierMultiplier, width: float) -> Interpolant:
    """∫ (m(k) − m(0))/(ik) exp(−k² width²/4) exp(ikx) dk/2π, by Filon's method."""
    symbol, mean = operator.exact_symbol, operator.at_zero
    assert symbol

    def spectrum(k: Array) -> Array:
        return np.asarray((symbol(k) - mean) / (1j * k) * np.exp(-((k * width / 2) ** 2)))

    side = np.linspace(0, _BAND / width, 4)
    if operator.has_slow_tails:
        side = np.union1d(side, side[1] * 0.2 ** np.arange(12))
    mesh = Quadrature(
        Formula(symbol, symbol.title, symbol.lengths, symbol.marks, [0]), [Range(side)]
    ).mesh(0)
    samples = spectrum(mesh.nodes())[:, None] / (2 * pi) ** 0.5
    return _FourierIntegral(mesh, samples, width, operator.is_real)


class _FourierIntegral(Interpolant):
    """A function of z, from samples of its transform on a mesh. Its derivatives are exact."""

    marks = np.zeros(1)

    def __init__(self, mesh: Mesh, samples: Array, width: float, real: bool) -> None:
        self._mesh, self._samples, self._width, self._real = mesh, samples, width, real
        self.__name__ = "step"

    def __call__(self, *args: Any) -> Any:
        (z,) = args
        found = self._mesh.fourier(self._samples, self._width * np.ravel(z)).reshape(np.shape(z))
        return found.real if self._real else found

    def derivative(self, index: int) -> Callable[..., Any]:
        factor = 1j * self._width * self._mesh.nodes()[:, None]
        return _FourierIntegral(self._mesh, factor * self._samples, self._width, self._real)
