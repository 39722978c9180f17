"""Hermite functions, with the paper's sign (−1)ⁿ, accurate at any size and any point."""

from collections.abc import Iterator
from math import inf

import numpy as np
from scipy.linalg import blas, lapack

from sobspec._arrays import Array, Function, length, product
from sobspec._bases import panels
from sobspec._bases.family import I_POWERS, Decay
from sobspec._bases.fitting.movable import Movable, Proposal, Request
from sobspec._bases.fitting.phase_space import disc_around
from sobspec._bases.fitting.profile import Profile
from sobspec._bases.matrices.band import Band, Matrix
from sobspec._bases.products import gaussian_product
from sobspec._bases.tables import table
from sobspec._bases.waves import Padded, Waves

_BLOCK = 32  # rows of the recurrence between rescalings: they grow by at most (√2 _FAR)^_BLOCK
_FAR = 2e4  # beyond this every function of any size that fits in memory underflows
_TABULATED = 2**22  # entries of the largest table that is kept
_TINY = 1e-150  # smaller values become zero, or their products would be slow subnormal numbers

# A smooth profile fills the ellipse inside its box of phase space, which is half of the disc
# through the corners, and a little more.
_FILLED = 0.6
# A frame is proposed if it is likely to be within this factor of the size allowed. Under a low
# limit it is judged, and searched for, as under these higher ones: that costs next to nothing.
_NEARLY, _JUDGED_UP_TO, _SEARCHED_UP_TO = 1.5, 64, 256
_AGAINST_HEAVY_TAILS = 3  # a frame so many times the size of such a series could not win
# The share of the turning point √(2n) within which rough places are put. Up to there the local wave
# number of the functions that a filter keeps falls by only a tenth.
_EVEN_SHARE = 0.35


def _blocks(y: Array, n: int) -> Iterator[tuple[slice, Array]]:
    """φ_j(y) for successive ranges of j, from a recurrence that carries its exponent apart."""
    y = np.clip(y, -_FAR, _FAR)
    # y = high + low with high² exact, so that the Gaussian keeps its relative accuracy.
    high = y.astype(np.float32).astype(float)
    exponent = np.rint(-high * high / 2 / np.log(2))
    log2_high, log2_low = 6.93147180369123816490e-01, 1.90821492927058770002e-10
    rest = (-high * high / 2 - exponent * log2_high) - exponent * log2_low
    rows = np.zeros((_BLOCK + 2, len(y)))
    rows[1] = np.exp(rest - (y - high) * (y + high) / 2) * np.pi**-0.25
    row, opposite, size = list(rows), -y, len(y)
    steps = np.sqrt(2 / np.arange(1, n + 1))
    for start in range(0, n, _BLOCK):
        count = min(_BLOCK, n - start)
        # Within a block the recurrence is that of `_monic`, which takes two operations a row.
        for k in range(count if size else 0):
            np.multiply(row[k + 1], opposite, row[k + 2])
            blas.daxpy(row[k], row[k + 2], size, -0.5 * (start + k))
        norms = np.cumprod(steps[start : start + count])
        last = rows[count : count + 2] * norms[-1]
        rows[2 : count + 1] *= norms[:-1, None]
        factor = np.exp2(np.where(exponent < -500, -np.inf, exponent))
        yield slice(start, start + count), rows[1 : count + 1] * factor
        shift = np.frexp(np.abs(last).max(axis=0))[1]
        rows[:2] = np.ldexp(last, -shift)
        exponent += shift


@table
def _monic(n: int) -> tuple[Array, Array]:
    """The recurrence h_{j+1} + y h_j + (j/2) h_{j−1} = 0 as a band, and the norms' reciprocals."""
    band = np.zeros((n, 3))
    band[:-2, 2] = np.arange(1, n - 1) / 2
    return band, np.cumprod(np.sqrt(np.r_[np.pi**-0.5, 2 / np.arange(1, n)]))


def _few_values(y: Array, n: int) -> Array:
    """A small table, with the recurrences of all points as one triangular banded solve."""
    pattern, norms = _monic(n)
    y = np.minimum(np.maximum(y, -40.0), 40.0)
    band = np.empty((len(y), n, 3))
    band[:] = pattern
    band[:, :-1, 1] = y[:, None]
    start = np.zeros((len(y), n))
    start[:, 0] = np.exp(-0.5 * y * y) * (np.abs(y) < 26 + n / 16)
    monic = blas.dtbsv(2, band.reshape(-1, 3).T, start.ravel(), lower=1, diag=1, overwrite_x=1)
    return np.asarray(monic.reshape(-1, n) * norms)


class Hermite(Movable):
    """The family of the weight exp(−ξ²). Each function is its own Fourier transform."""

    name = "hermite"
    real = True
    reach_exponent = 0.5  # the last turning point of φ_n is √(2n + 1)
    has_large_products = True

    def even_band(self, n: int) -> float:
        return float((2 * n) ** 0.5)

    def place(self, profile: Profile, request: Request) -> Proposal | None:
        most = request.most
        if profile.frame and profile.frame.family.heavy_tails:
            most = min(most, _AGAINST_HEAVY_TAILS * profile.frame.size)
        frame = disc_around(self, profile, request._replace(most=max(most, _SEARCHED_UP_TO)))
        if frame is None or _FILLED * frame.size > _NEARLY * max(most, _JUDGED_UP_TO):
            return None
        return Proposal(frame, _FILLED * frame.size)

    def size_at(self, y: Array, xi: Array) -> Array:
        return np.asarray((y * y + xi * xi) / 2)

    def rough_scale(self, size: int, reach: float, width: float) -> float:
        return float(reach / (_EVEN_SHARE * (2 * size) ** 0.5))

    def lean(self, coefficients: Array, axis: int) -> float:
        """The correlation of c_j with c_(j+2) over the last eighth of the series.

        y² + ∂² couples just those, so this is the excess of y² over ξ² in the last terms.
        """
        tail = np.moveaxis(coefficients, axis, 0)[-max(coefficients.shape[axis] // 8, 4) :]
        lower, upper = tail[:-2], tail[2:]
        return float(np.vdot(lower, upper).real) / (length(lower) * length(upper) or 1.0)

    @table
    def decay(self, n: int) -> Decay:
        # Beyond Y, φ_j″ = (y² − 2j − 1) φ_j ≥ κ² φ_j, and so φ_j falls at least like exp(−κy).
        last = self.edges(n)[-1:]
        values = np.abs(self.values(last, n)[0])
        return Decay(lambda c: np.abs(c) @ values, rate=float(last[0] ** 2 - 2 * n) ** 0.5)

    @table
    def derivative(self, n: int) -> Band:
        b = np.sqrt(np.arange(1, n) / 2)
        return Band.tridiagonal(b, np.zeros(n), -b)

    @table
    def monomial(self, power: int, order: int, n: int) -> Matrix:
        size = n + power + order
        derivative = self.derivative(size)
        matrix = Band.diagonal(np.ones(size))
        for factor in [Band(-np.abs(derivative.data))] * power + [derivative] * order:
            matrix = matrix @ factor
        return matrix.block(slice(0, n))

    def large_multiplication(self, f: Function, n: int, marks: Array) -> Matrix | None:
        return gaussian_product(self, f, n, marks, self.even_band)

    @table
    def power(self, exponent: float, odd: bool, n: int) -> Array:
        def symbol(xi: Array) -> Array:
            return np.asarray(np.abs(xi) ** exponent * (-1j * np.sign(xi) if odd else 1))

        phase = I_POWERS[-np.arange(n) % 4]
        matrix = self.multiplication(symbol, n, panels.graded(1.0))
        return np.ascontiguousarray((phase.conj()[:, None] * matrix * phase).real)

    def waves(self, n: int, within: float = inf) -> Waves:
        half, phase = min(within, self.edges(n)[-1]), I_POWERS[-np.arange(n) % 4]
        return Padded(lambda xi: self.values(xi, n) * phase, half, half)

    @table
    def integrals(self, n: int) -> Array:
        result = np.zeros(n)
        even = np.arange(2, n, 2)
        result[::2] = np.cumprod(np.sqrt(np.r_[2 * np.pi**0.5, (even - 1) / even]))
        return result

    def values(self, y: Array, n: int) -> Array:
        if 2 < n <= 160 and 0 < len(y) <= 600:
            return _few_values(y, n)
        result = np.empty((n, len(y)))
        for rows, values in _blocks(y, n):
            result[rows] = values
        return result.T

    def evaluate(self, coefficients: Array, y: Array) -> Array:
        n = coefficients.shape[-1]
        if n * len(y) <= _TABULATED // 8 or coefficients.size > _BLOCK * n:
            return super().evaluate(coefficients, y)
        result = np.zeros((*coefficients.shape[:-1], len(y)), np.result_type(coefficients, float))
        for start in range(0, len(y), 8192):
            part = slice(start, start + 8192)
            for rows, values in _blocks(y[part], n):
                result[..., part] += product(coefficients[..., rows], values)
        return result

    def moments(self, weighted: Array, y: Array, n: int) -> Array:
        if n * len(y) <= _TABULATED // 8:
            return super().moments(weighted, y, n)
        return np.concatenate([product(weighted, values.T) for _, values in _blocks(y, n)], -1)

    @table
    def nodes(self, q: int) -> tuple[Array, Array]:
        if q <= 512:
            y = lapack.dsterf(np.zeros(q), np.sqrt(np.arange(1, max(q, 2)) / 2))[0]
        else:
            from scipy.special import roots_hermite

            y = roots_hermite(q)[0]
        y = (y - y[::-1])[q // 2 :] / 2
        # Christoffel's sum stays accurate where Gauss's weights times exp(y²) would overflow. It is
        # stationary at the nodes, so Newton's step below does not change it.
        total, last = np.zeros(len(y)), np.empty((0, len(y)))
        for rows, values in _blocks(y, q + 1):
            summed = values[: q - rows.start]
            total += np.einsum("jk,jk->k", summed, summed)
            last = np.concatenate([last[-1:], values[-2:]])
        y, weights = y + last[-1] / (np.sqrt(2 * q) * last[-2]), 1 / total
        mirror = slice(None, 0 if q % 2 else None, -1)
        return np.r_[-y[mirror], y], np.r_[weights[mirror], weights]

    @table
    def _at_nodes(self, q: int) -> Array:
        half, result = q // 2, np.empty((q, q))
        values = self.values(self.nodes(q)[0][half:], q).T
        result[:, half:] = np.where(np.abs(values) < _TINY, 0.0, values)
        parity = 1.0 - 2 * (np.arange(q)[:, None] % 2)
        np.multiply(result[:, : q - half - 1 : -1], parity, result[:, :half])
        return result

    def synthesise(self, coefficients: Array, q: int) -> Array:
        if q * q > _TABULATED or coefficients.shape[-1] > q:
            return super().synthesise(coefficients, q)
        return product(coefficients, self._at_nodes(q)[: coefficients.shape[-1]])

    def analyse(self, samples: Array, q: int, n: int) -> Array:
        if q * q > _TABULATED:
            return super().analyse(samples, q, n)
        return product(samples * self.nodes(q)[1], self._at_nodes(q)[:n].T)

    def edges(self, n: int) -> Array:
        turning = np.sqrt(2 * n + 1)
        reach = turning + 1 + 8 * n ** (-1 / 6)
        count = int(4 * reach * (turning + 3) / panels.PHASE) + 1
        return np.linspace(-reach, reach, count + 1)


HERMITE = Hermite()
