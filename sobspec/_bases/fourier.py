"""Plane waves on (−π, π): a box on the line, or one period of a periodic coordinate."""

from math import inf, pi

import numpy as np
from scipy.linalg import toeplitz

from sobspec._arrays import Array, Function
from sobspec._bases import panels
from sobspec._bases.family import I_POWERS
from sobspec._bases.fitting.movable import Movable, Proposal, Request
from sobspec._bases.fitting.phase_space import box_around
from sobspec._bases.fitting.profile import Profile
from sobspec._bases.frame import Frame
from sobspec._bases.laguerre import FACTORED_FROM, FEW_SERIES, Geometric
from sobspec._bases.matrices.band import Band, Matrix
from sobspec._bases.products import dense_toeplitz, toeplitz_product
from sobspec._bases.tables import table
from sobspec._bases.waves import Padded, Periodic, Waves

_HEIGHT: float = (2 * pi) ** -0.5  # of each function
_ROUGH_ROOM = 2.0  # times the reach of rough data: the half-width of their box


def _wrapped(y: Array) -> Array:
    """The same points of the circle, in [−π, π]."""
    return np.asarray(y - 2 * pi * np.rint(y / (2 * pi)))


class Fourier(Geometric):
    """φ_j = exp(ijy)/√(2π) for j = −⌊n/2⌋, ..., with the period 2π.

    The derivative is diagonal, and so is every Sobolev norm. Powers of y are those of the period
    (−π, π), so they jump at its ends.
    """

    name = "periodic"
    ends: tuple[float, float] = (-pi, pi)
    wraps = True
    heavy_tails = graded = False
    plane_waves = fast_transform = interpolatory = True
    has_large_products = True
    density = 1.5  # Orszag's 3/2 rule

    def even_band(self, n: int) -> float:
        return n / 2

    def power_is_banded(self, exponent: float) -> bool:
        return True

    def conjugated(self, coefficients: Array, axis: int) -> Array | None:
        # conj(φ_j) = φ_(−j). The first of an even number has no partner, and is dropped.
        mirrored = np.flip(coefficients, axis)
        if coefficients.shape[axis] % 2 == 0:
            mirrored = np.roll(mirrored, 1, axis)
            np.moveaxis(mirrored, axis, 0)[0] = 0
        return mirrored

    def derivative(self, n: int) -> Band:
        return Band.diagonal(1j * self.indices(n))

    @table
    def monomial(self, power: int, order: int, n: int) -> Matrix:
        symbol = I_POWERS[order % 4] * self.indices(n).astype(float) ** order
        if not power:
            return Band.diagonal(symbol if order % 2 else symbol.real)
        return np.asarray(toeplitz(self._means(power, n)) * symbol)

    def large_monomial(self, power: int, order: int, n: int) -> Matrix:
        derivative = self.monomial(0, order, n)
        if not power:
            return derivative
        means = self._means(power, n)
        return toeplitz_product(np.r_[means[:0:-1].conj(), means]) @ derivative

    def _means(self, power: int, n: int) -> Array:
        """m_a of yᵃ exp(−iky), for k from 0. By parts it is (i/k) ((−1)ᵏ πᵃ⁻¹ [a odd] − a m_(a−1)).

        That recurrence loses digits while πk < a, where a quadrature is cheap.
        """
        k = np.arange(1, n)
        means = np.zeros(n - 1, complex)
        for a in range(1, power + 1):
            means = 1j / k * ((-1.0) ** k * pi ** (a - 1) * (a % 2) - a * means)
        y, weights = panels.rule(self.edges(2 * power))
        low = np.exp(-1j * np.outer(np.arange(min(power, n)), y)) @ (weights * y**power) / (2 * pi)
        return np.concatenate([low, means[len(low) - 1 :]])

    def waves(self, n: int, within: float = inf) -> Waves:
        return Periodic(n)

    def integrals(self, n: int) -> Array:
        return np.asarray((self.indices(n) == 0) / _HEIGHT)

    def _height(self, y: Array) -> Array | float:
        """The modulus of every function at y."""
        return _HEIGHT

    def values(self, y: Array, n: int) -> Array:
        coarse, fine = self._factors(y, n)
        return np.asarray((coarse[:, None] * fine).reshape(-1, len(y))[:n].T)

    def _factors(self, y: Array, n: int) -> tuple[Array, Array]:
        width, angle = int(n**0.5) + 1, 1j * _wrapped(y)
        coarse = np.exp(np.outer(np.arange(0, n, width) - n // 2, angle)) * self._height(y)
        return coarse, np.exp(np.outer(np.arange(width), angle))

    def evaluate_evenly(self, coefficients: Array, y: Array) -> Array:
        """Bluestein's chirp transform: with jm = (j² + m² − (m − j)²)/2, the sum is a convolution.

        Bluestein, IEEE Transactions on Audio and Electroacoustics 18 (1970).
        """
        n, count = coefficients.shape[-1], len(y)
        if min(n, count) < FACTORED_FROM or coefficients.size > FEW_SERIES * n:
            return self.evaluate(coefficients, y)
        turns = np.longdouble(y[-1] - y[0]) / (count - 1) / (4 * pi)

        def chirp(k: Array) -> Array:
            return np.asarray(np.exp(2j * pi * (turns * (k * k) % 1).astype(float)))

        j, m, length = self.indices(n), np.arange(count) - count // 2, self.fast_length(n + count)
        first = np.fft.fft(coefficients * np.exp(1j * y[count // 2] * j) * chirp(j), length)
        second = np.fft.fft(chirp(np.arange(m[0] - j[-1], m[-1] - j[0] + 1)).conj(), length)
        sums = np.fft.ifft(first * second)[..., n - 1 : n - 1 + count]
        return np.asarray(sums * chirp(m) * self._height(y))

    def nodes(self, q: int) -> tuple[Array, Array]:
        """The midpoints of q equal cells."""
        return pi / q * (2 * np.arange(q) + 1 - q), np.full(q, 2 * pi / q)

    @table
    def at_first_node(self, q: int, n: int) -> Array:
        """Each function's value there: the factor between a series and the input of an FFT."""
        j = self.indices(n)
        return np.asarray(_HEIGHT * (1 - 2 * (j % 2)) * np.exp(1j * pi / q * j))

    def synthesise(self, coefficients: Array, q: int) -> Array:
        n = coefficients.shape[-1]
        if n > q:
            return self.evaluate_evenly(coefficients, self.nodes(q)[0])
        spread = np.zeros((*coefficients.shape[:-1], q), complex)
        spread[..., self.indices(n)] = coefficients * self.at_first_node(q, n)
        return np.fft.ifft(spread, norm="forward", out=spread)

    def analyse(self, samples: Array, q: int, n: int) -> Array:
        spectrum = np.fft.fft(samples, norm="forward")[..., self.indices(n) % q]
        return np.asarray(spectrum / self.at_first_node(q, n))

    def edges(self, n: int) -> Array:
        return np.linspace(-pi, pi, int(2 * pi * n / panels.PHASE) + 3)

    def _diagonals(self, f: Function, n: int, marks: Array) -> Array:
        # conj(φ_i) φ_j depends on i − j alone.
        return _HEIGHT * self.project(f, 2 * n - 1, marks)

    def multiplication(self, f: Function, n: int, marks: Array) -> Array:
        return dense_toeplitz(self._diagonals(f, n, marks))

    def large_multiplication(self, f: Function, n: int, marks: Array) -> Matrix:
        return toeplitz_product(self._diagonals(f, n, marks))


class FourierBox(Fourier, Movable):
    """The same waves on (−π, π), and zero outside, for a function that has decayed by then.

    The equations in it are periodic, so whatever reaches one edge comes back at the other. That is
    an error, which more functions do not lessen: only a wider box does.
    """

    name = "fourier"
    has_edges = True
    ends, wraps = (-inf, inf), False

    def _height(self, y: Array) -> Array | float:
        return np.asarray(_HEIGHT * (np.abs(y) <= pi))

    def power_is_banded(self, exponent: float) -> bool:
        return False

    def waves(self, n: int, within: float = inf) -> Waves:
        return Padded(lambda xi: np.sinc(xi[:, None] - self.indices(n)), pi, n / 2 + 1)

    def place(self, profile: Profile, request: Request) -> Proposal | None:
        wave = Frame(self, 0, carrier=request.carrier)
        if (box := box_around(profile, wave, request.level, request.most)) is None:
            return None
        center = (box.left + box.right) / 2 if request.center is None else request.center
        scale = request.scale or max(box.right - center, center - box.left) / pi
        middle = (box.lowest + box.highest) / 2 if request.follows_phase else 0.0
        size = 2 * int(scale * max(box.highest - middle, middle - box.lowest) + 1)
        return Proposal(Frame(self, size, scale, center, request.carrier + middle), size)

    def rough_scale(self, size: int, reach: float, width: float) -> float:
        return _ROUGH_ROOM * max(reach, width) / pi


PERIODIC, FOURIER = Fourier(), FourierBox()
