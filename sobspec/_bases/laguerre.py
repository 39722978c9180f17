"""Two-sided Laguerre (Malmquist–Takenaka) functions: a Fourier series in θ = 2 arctan 2y."""

from abc import abstractmethod
from math import inf
from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from sobspec._arrays import Array, Function, chunks, length, product
from sobspec._bases import panels
from sobspec._bases.family import I_POWERS, Decay, Family, weighted_gram
from sobspec._bases.fitting.movable import Movable, Proposal, Request
from sobspec._bases.fitting.profile import Profile
from sobspec._bases.fitting.scale_search import best_of_scales
from sobspec._bases.matrices.band import Band, Matrix
from sobspec._bases.pieces.polynomials import LAGUERRE as _ON_HALF_LINE
from sobspec._bases.products import dense_toeplitz, toeplitz_product
from sobspec._bases.tables import table
from sobspec._bases.waves import Waves
from sobspec._errors import InputError

FACTORED_FROM, FEW_SERIES = 128, 8  # so few series of that length are cheaper to sum in factors
_LONG = 2**15  # from this length SciPy's FFT, which keeps its plans, is worth importing
# The local wave number falls like 1/(1 + 4y²). With the scale at this many times their reach, the
# outermost rough places have 0.6 of the resolution of the centre.
_ROUGH_SCALE = 2.5
_ROUGH_SIZE = 192  # a larger basis widens by the fourth root of the ratio, to gain reach as well
_TO_HERMITE = "Use `basis: {family: hermite}`, whose functions decay fast enough."


def _powers(z: Array, count: int) -> Array:
    """z⁰, ..., z^(count − 1), of shape (count, len(z))."""
    result = np.empty((count, len(z)), complex)
    result[0], done = 1, 1
    while done < count:
        more = min(done, count - done)
        np.multiply(result[:more], z, out=result[done : done + more])
        z, done = z * z, done + more
    return result


def _circle(y: Array, first: int) -> tuple[Array, Array]:
    """The ratio φ_{j+1}/φ_j, which has modulus 1, and φ_first."""
    y = np.minimum(np.maximum(y, -1e300), 1e300)
    reciprocal = 1 / (1 - 2j * y)
    turn = np.exp((2j * first) * np.arctan(2 * y))
    return 2j * reciprocal - 1j, ((2 / np.pi) ** 0.5 * I_POWERS[first % 4]) * turn * reciprocal


def mirrored(values: Array, n: int, xi: Array) -> Array:
    """n two-sided polynomials from the p_m(|ξ|): each is zero on the other half of the line."""
    negative, xi = values[:, : n // 2][:, ::-1], xi[:, None]
    return np.concatenate([np.where(xi <= 0, negative, 0), np.where(xi >= 0, values, 0)], axis=1)


class TwoSided(Family):
    """Functions j = −⌊n/2⌋, ...: j ≥ 0 carry the positive wave numbers, and j < 0 the negative."""

    real = False
    two_sided = heavy_tails = graded = True

    def indices(self, n: int) -> Array:
        return np.arange(n) - n // 2

    @table
    def degrees(self, n: int) -> Array:
        j = self.indices(n)
        return np.where(j < 0, -2 * j - 1, 2 * j)

    def window(self, n: int, padded: int) -> slice:
        start = padded // 2 - n // 2
        return slice(start, start + n)

    def padded(self, n: int, reach: int) -> int:
        return n + 2 * reach

    def _hilbert(self, n: int) -> Band:
        return Band.diagonal(np.where(self.indices(n) < 0, 1j, -1j))


class Geometric(TwoSided):
    """Functions whose values at a point are a geometric sequence, and so are summed in factors."""

    @abstractmethod
    def _factors(self, y: Array, n: int) -> tuple[Array, Array]:
        """Two tables of about √n rows each, whose products are the n functions at y."""

    def evaluate(self, coefficients: Array, y: Array) -> Array:
        n = coefficients.shape[-1]
        if n < FACTORED_FROM or coefficients.size > FEW_SERIES * n:
            return super().evaluate(coefficients, y)
        parts = []
        for part in chunks(len(y), 2 * FEW_SERIES * int(n**0.5)):
            coarse, fine = self._factors(y[part], n)
            square = np.zeros((*coefficients.shape[:-1], len(coarse) * len(fine)), complex)
            square[..., :n] = coefficients
            square = square.reshape(*square.shape[:-1], len(coarse), len(fine))
            parts.append((product(square, fine) * coarse).sum(axis=-2))
        return np.concatenate(parts, axis=-1)

    def moments(self, weighted: Array, y: Array, n: int) -> Array:
        if n < FACTORED_FROM or weighted.size > FEW_SERIES * len(y):
            return super().moments(weighted, y, n)
        total: Any = 0
        for part in chunks(len(y), 2 * FEW_SERIES * int(n**0.5)):
            coarse, fine = self._factors(y[part], n)
            total = total + product(weighted[..., None, part].conj() * coarse, fine.T)
        return np.asarray(total.conj().reshape(*weighted.shape[:-1], -1)[..., :n])


class _LaguerreWaves(Waves):
    """The transform of φ_j is (−i)ʲ exp(−ξ/2) L_j(ξ) on ξ > 0. φ_(−1−j) has its mirror image."""

    def __init__(self, n: int) -> None:
        self._n, self._half = n, n - n // 2
        self.edges = _ON_HALF_LINE.edges(self._half)
        self._phase = I_POWERS[(np.arange(n) - n // 2) % 4]

    def spectra(self, xi: Array) -> Array:
        values = _ON_HALF_LINE.values(np.abs(xi), self._half).T
        return np.asarray(mirrored(values, self._n, xi) * self._phase)

    def matrix(self, xi: Array, field: Array) -> Array:
        """As one real block for each sign of ξ, from its even and odd parts."""
        (xi, right), left = (
            (part[len(xi) // 2 :] for part in (xi, field)),
            field[: len(xi) // 2][::-1],
        )
        even, odd = (self._block(xi, (right + sign * left) / 2) for sign in (1, -1))
        m, matrix = self._n // 2, np.zeros((self._n, self._n), complex)
        matrix[m:, m:], matrix[:m, :m] = even + odd, (even - odd)[:m, :m][::-1, ::-1]
        return np.asarray(self._phase.conj()[:, None] * matrix * self._phase)

    def _block(self, xi: Array, field: Array) -> Array:
        total = np.zeros((self._half,) * 2, complex)
        for unit, weights in ((1, field.real), (1j, field.imag)):
            matters = np.flatnonzero(weights)
            matters = matters[np.argsort(weights[matters] > 0, kind="stable")]
            for part in chunks(len(matters), self._half) if len(matters) else ():
                values = _ON_HALF_LINE.values(xi[matters[part]], self._half).T
                total += unit * weighted_gram(values, weights[matters[part]])
        return total


class Laguerre(Geometric, Movable):
    """φ_j = √(2/π) iʲ (1 + 2iy)ʲ / (1 − 2iy)ʲ⁺¹, from the weight exp(−|ξ|)."""

    name = "laguerre"
    density = 1.5  # Orszag's 3/2 rule: a quadratic term is a trigonometric polynomial in θ
    fast_transform = True
    has_large_products = True

    def power_is_banded(self, exponent: float) -> bool:
        return exponent == int(exponent)

    def place(self, profile: Profile, request: Request) -> Proposal:
        frame = best_of_scales(self, profile, request)
        return Proposal(frame, frame.size)

    def size_at(self, y: Array, xi: Array) -> Array:
        return np.asarray(np.abs(xi) * (1 + 4 * y * y) / 2)

    def rough_scale(self, size: int, reach: float, width: float) -> float:
        return float(_ROUGH_SCALE * max(reach, width * (size / _ROUGH_SIZE) ** 0.25))

    def conjugated(self, coefficients: Array, axis: int) -> Array | None:
        # conj(φ_j) = i φ_(−j−1), which an odd number of functions lacks for its last j.
        return None if coefficients.shape[axis] % 2 else 1j * np.flip(coefficients, axis)

    def lean(self, coefficients: Array, axis: int) -> float:
        """From the turn between neighbours in the last eighth: φ_(j+1)/φ_j is i at 0, −i afar."""
        series = np.moveaxis(coefficients, axis, 0)
        count = max(len(series) // 16, 2)
        ends = np.stack([series[:count], series[-count:]], 1)
        return float(np.vdot(ends[:-1], ends[1:]).imag) / (
            length(ends[:-1]) * length(ends[1:]) or 1.0
        )

    def far_field(self, coefficients: Array) -> Array:
        # y φ_j tends to (−i)^(j−1) / √(2π).
        limits = I_POWERS[(1 - self.indices(coefficients.shape[-1])) % 4] / (2 * np.pi) ** 0.5
        return np.asarray(coefficients @ limits)

    def decay(self, n: int) -> Decay:
        # φ_j/φ_0 has modulus 1, and turns by less than |j/y| on its way from y to infinity.
        last = self.edges(n)[-1]
        turns = np.abs(self.indices(n)) / last / (2 * np.pi) ** 0.5
        return Decay(lambda c: (np.abs(self.far_field(c)) + np.abs(c) @ turns) / last, power=1)

    @table
    def derivative(self, n: int) -> Band:
        j = self.indices(n).astype(float)
        return Band.tridiagonal(j[1:], 1j * (2 * j + 1), -j[1:])

    @table
    def monomial(self, power: int, order: int, n: int) -> Matrix:
        if power > order:
            raise InputError(
                "a coefficient grows faster than the derivative beside it decays (as in x*u), "
                "which takes laguerre functions out of L²: they fall off only like 1/x.",
                _TO_HERMITE,
                "basis.family",
            )
        size = self.padded(n, order)
        side = -0.5j * self.indices(size)[1:]
        matrix = Band.diagonal(np.ones(size))
        # yᵖ ∂ᵖ = y∂ (y∂ − 1) ... (y∂ − p + 1), and y∂ is tridiagonal.
        for k in range(power):
            matrix = matrix @ Band.tridiagonal(side, np.full(size, -0.5 - k), side)
        for _ in range(order - power):
            matrix = matrix @ self.derivative(size)
        return matrix.block(self.window(n, size))

    @table
    def power(self, exponent: float, odd: bool, n: int) -> Matrix:
        if odd:
            return self._hilbert(n) @ self.power(exponent, False, n)
        if self.power_is_banded(exponent):
            order = int(exponent)
            return Band(self._hilbert(n).data ** order) @ self.monomial(0, order, n)
        # L_j is a Toeplitz combination of the Laguerre polynomials that are orthogonal for ξ^α.
        from scipy.special import gamma

        k = np.arange(1, n - n // 2)
        mix = np.tril(toeplitz(np.cumprod(np.r_[1, (k - 1 - exponent) / k])))
        half = (mix * np.cumprod(np.r_[gamma(exponent + 1), (k + exponent) / k])) @ mix.T
        m = n // 2
        matrix = np.zeros((n, n))
        matrix[m:, m:], matrix[:m, :m] = half, half[:m, :m][::-1, ::-1]
        phase = I_POWERS[self.indices(n) % 4]
        return np.asarray(phase[:, None] * matrix * phase.conj())

    def waves(self, n: int, within: float = inf) -> Waves:
        return _LaguerreWaves(n)

    @table
    def integrals(self, n: int) -> Array:
        j = self.indices(n)
        return np.asarray((np.pi / 2) ** 0.5 * I_POWERS[-j % 4] * np.where(j < 0, -1, 1))

    def values(self, y: Array, n: int) -> Array:
        ratio, first = _circle(y, -(n // 2))
        return np.asarray((_powers(ratio, n) * first).T)

    def _factors(self, y: Array, n: int) -> tuple[Array, Array]:
        ratio, first = _circle(y, -(n // 2))
        width = int(n**0.5) + 1
        fine = _powers(ratio, width)
        return _powers(fine[-1] * ratio, -(-n // width)) * first, fine

    @table
    def nodes(self, q: int) -> tuple[Array, Array]:
        # The tangent of an angle near π/2 is taken from its complement, to full accuracy.
        k = 2 * np.arange(q) + 1 - q
        inner = np.tan(np.pi / (2 * q) * k)
        outer = np.sign(k) / np.tan(np.pi / (2 * q) * (q - np.abs(k)))
        y = np.where(2 * np.abs(k) < q, inner, outer) / 2
        return y, np.pi / (2 * q) * (1 + 4 * y * y)

    @table
    def _twiddles(self, q: int, n: int) -> tuple[Array, Array, Array, Array]:
        """Factors before and after the FFT, for synthesis and for analysis."""
        y, weights = self.nodes(q)
        turns = (-(n // 2) * np.arange(q)) % q
        first = (2 / np.pi) ** 0.5 * np.exp(2j * np.pi / q * turns) / (1 - 2j * y)
        j = self.indices(n)
        phase = I_POWERS[-j % 4] * np.exp(1j * np.pi / q * j)
        return phase, first, first.conj() * weights, phase.conj()

    def synthesise(self, coefficients: Array, q: int) -> Array:
        n = coefficients.shape[-1]
        if n > q:
            return super().synthesise(coefficients, q)
        before, after, _, _ = self._twiddles(q, n)
        samples = np.fft.ifft(coefficients * before, q, norm="forward")
        samples *= after
        return samples

    def analyse(self, samples: Array, q: int, n: int) -> Array:
        _, _, before, after = self._twiddles(q, n)
        if q < _LONG:
            return np.asarray(np.fft.fft(samples * before)[..., :n] * after)
        from scipy.fft import fft

        series: Array = fft(samples * before, overwrite_x=True)[..., :n]
        series *= after
        return series

    def transforms(self, q: int, n: int, factor: Array | float) -> tuple[Function, Function]:
        before, after, onto, off = self._twiddles(q, n)
        after, onto = after * factor, onto / factor  # which saves a pass over the samples

        def synthesise(coefficients: Array) -> Array:
            samples = np.fft.ifft(coefficients * before, q, norm="forward")
            samples *= after
            return samples

        return synthesise, lambda samples: np.fft.fft(samples * onto)[..., :n] * off

    def edges(self, n: int) -> Array:
        inner = self.nodes(int(2 * np.pi * n / panels.PHASE) + 6)[0]
        outer = inner[-1] * 5.0 ** np.arange(1, 23)
        return np.concatenate([-outer[::-1], inner, outer])

    def _weighted(self, f: Function, n: int, marks: Array, factors: int) -> tuple[Array, Array]:
        """Points, and f times their weights, for its integral against a product of functions."""
        y, weights = self.rule(f, n, marks)
        if len(y) > panels.POINTS * (1500 + n // 4 + len(marks)):
            from sobspec._bases.integration.beats import oscillating_rule

            found = oscillating_rule(
                f, self.edges(n), marks, lambda y: _circle(y, n // factors)[1] ** factors, n
            )
            if found is not None:
                return found
        return y, f(y) * weights

    def project(self, f: Function, n: int, marks: Array) -> Array:
        y, weighted = self._weighted(f, n, marks, 1)
        return self.moments(weighted, y, n)

    def multiplication(self, f: Function, n: int, marks: Array) -> Array:
        return dense_toeplitz(self._diagonals(f, n, marks))

    def large_multiplication(self, f: Function, n: int, marks: Array) -> Matrix:
        return toeplitz_product(self._diagonals(f, n, marks))

    def _diagonals(self, f: Function, n: int, marks: Array) -> Array:
        with np.errstate(all="ignore"):
            near, far = np.abs(f(np.outer([1e7, 1e14], np.r_[-9:10:2]).ravel())).reshape(2, -1)
            noise = 1e-9 * np.abs(f(self.nodes(16)[0])).max()
        if not far.max() <= 1.5 * near.max() + noise:
            raise InputError(
                "a coefficient is unbounded, which takes laguerre functions out of L²: "
                "they fall off only like 1/x.",
                _TO_HERMITE,
                "basis.family",
            )
        # conj(φ_i) φ_j depends on i − j alone.
        y, weighted = self._weighted(f, n, marks, 2)
        diagonals = self.moments(weighted * _circle(y, 0)[1], y, 2 * n - 1)
        if np.isrealobj(weighted):  # Hermitian exactly, and not only to the rounding of the phases
            diagonals = (diagonals + diagonals[::-1].conj()) / 2
        return diagonals


LAGUERRE = Laguerre()
