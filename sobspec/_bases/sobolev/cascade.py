"""Both of the paper's cascades: a parent family made orthonormal in a Sobolev norm."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs

from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.connection import modify, transposed_product
from sobspec._bases.family import I_POWERS, Family
from sobspec._bases.laguerre import mirrored
from sobspec._bases.matrices.band import Band, entries
from sobspec._bases.sobolev.systems import Sobolev
from sobspec._bases.weights.recurrence import polynomials, recur
from sobspec._bases.weights.weight import Weight

_CACHED = 4096  # coefficients that are worked on at a time, to stay in the processor's cache


class Cascade(Sobolev):
    """The Gram–Schmidt system of a family in the norm Σ weights[l] ‖∂ˡ/∂xˡ‖², with x = scale·y.

    Of a two-sided family only the positive half is built: the other is its conjugate.
    """

    depends_on_norm = True

    def __init__(self, family: Family, size: int, weights: tuple[float, ...], scale: float) -> None:
        self.family, self.size, self.real = family, size, family.real
        self._weights, self._scale = weights, scale
        self.reach = 2 * (len(weights) - 1)
        self._negative = size // 2 if family.two_sided else 0
        self._count = size - self._negative
        padded = family.padded(size, self.reach + 3)
        _, c, b = entries(family.derivative(padded))[:, -(self._count + self.reach + 3) : -1]
        self._modified = modify(b.real, c.imag, weights, scale)

    @property
    def indices(self) -> Array:
        return self.family.indices(self.size)

    def window(self, padded: int) -> slice:
        return self.family.window(self.size, padded)

    def extended(self, reach: int) -> "Cascade":
        size = self.family.padded(self.size, reach)
        return Cascade(self.family, size, self._weights, self._scale)

    def recurrence(self) -> tuple[Array, Array]:
        b, c, m = self._modified.b[: self._count], self._modified.c[: self._count], self._negative
        if self.real:
            return b, np.zeros(self.size)
        return np.r_[np.r_[0, -b][:m][::-1], b], np.r_[-c[:m][::-1], c]

    @cached_property
    def _weight(self) -> Weight:
        return catalogue.weight_of(self.family.describe())

    def _orthogonality(self, n: int) -> tuple[Weight, tuple[float, ...]]:
        return self._weight, tuple(v / self._scale ** (2 * k) for k, v in enumerate(self._weights))

    def _outward(self, xi: Array, log: Array, n: int) -> Array:
        first = polynomials(self._weight, 1).log_mass / 2 + np.log(self._lower[0, 0].real)
        return recur(self._modified.b[:n], self._modified.c[:n], xi, log - first)

    def mollifier(self, xi: Array) -> Array:
        return self._weight.mollifier(np.abs(xi) if self.family.two_sided else xi)

    def polynomials(self, xi: Array) -> Array:
        if not self.family.two_sided:
            return self._outward(xi, np.zeros(len(xi)), self.size)
        return mirrored(self._outward(np.abs(xi), np.zeros(len(xi)), self._count), self.size, xi)

    @cached_property
    def _lower(self) -> Array:
        """C by diagonals: entry [k, j] is C[j + k, j]."""
        n, factors = self._count, self._modified.factors
        lower = np.full((1, n), self._modified.constant)
        for factor in factors[::-1]:
            wider = np.zeros((len(lower) + 2, n))
            for k, diagonal in enumerate(lower):
                wider[k : k + 3] += factor[:, k : k + n] * diagonal
            lower = wider
        turned = lower * I_POWERS[np.arange(len(lower)) % 4, None]
        return np.ascontiguousarray(turned.real) if self.real else turned

    def _by_halves(self, values: Array, transposed: bool) -> Array:
        """C⁻¹ or C⁻ᵀ times each vector along the last axis."""
        m = self._negative
        positive = self._solve(values[..., m:], transposed)
        if not m:
            return positive
        negative = self._solve(values[..., m - 1 :: -1].conj(), transposed).conj()
        return np.concatenate([negative[..., ::-1], positive], axis=-1)

    def _solve(self, values: Array, transposed: bool) -> Array:
        """Factor by factor, since each is far better conditioned than their product."""
        n, factors = values.shape[-1], self._modified.factors
        columns = values.reshape(-1, n).T / self._modified.constant
        for factor in factors[::-1] if transposed else factors:
            band = factor[:, :n] * I_POWERS[:3, None]
            if self.real and len(factors) == 1:
                band = band.real
            solve = get_lapack_funcs("tbtrs", (band, columns))
            if columns.size:
                columns = solve(band, columns, uplo="L", trans="T" if transposed else "N")[0]
        if self.real and values.dtype.kind != "c":
            columns = columns.real
        return np.reshape(columns.T, values.shape)

    def values(self, y: Array) -> Array:
        return self._by_halves(self.family.values(y, self.size), transposed=False)

    def series(self, coefficients: Array, y: Array) -> Array:
        return self.family.evaluate(self._by_halves(coefficients, transposed=True), y)

    def from_parent(self, coefficients: Array) -> tuple[Array, float]:
        m = len(coefficients) // 2 if self.family.two_sided else 0
        result = np.empty(self.size, np.result_type(coefficients, self._lower))
        ahead, behind = result[self._negative :], result[: self._negative][::-1]
        outward, mirror = coefficients[m:], coefficients[:m][::-1]
        for start in range(0, self._count, _CACHED):
            part, read = slice(start, start + _CACHED), slice(start, start + _CACHED + self.reach)
            lower = self._lower[:, part]
            ahead[part] = transposed_product(lower, outward[read], len(ahead[part]))
            behind[part] = transposed_product(lower, mirror[read].conj(), len(behind[part])).conj()
        return result, 0.0

    def connection(self, inverse: bool) -> Any:
        if inverse:
            return self._by_halves(np.eye(self.size), transposed=False).T
        width, m = len(self._lower) - 1, self._negative
        data = np.zeros((2 * width + 1, self.size), self._lower.dtype)
        data[width:, m:] = self._lower
        data[: width + 1, :m] = self._lower[:, :m][::-1, ::-1].conj()
        return Band(data).sparse()
