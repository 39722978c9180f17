"""The paper's systems in the variable y: each is a parent family and a connection to it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs

from sobspec._arrays import EPS, Array, chunks, product
from sobspec._bases import catalogue
from sobspec._bases.band import Band
from sobspec._bases.connection import modify, transposed_product
from sobspec._bases.family import I_POWERS, Family
from sobspec._bases.laguerre import TwoSided, mirrored
from sobspec._bases.recurrence import polynomials, recur
from sobspec._bases.weight import Weight, gaussian, log_symbol

_CACHED = 4096  # coefficients that are worked on at a time, to stay in the processor's cache
_MOST_MEASURED = 1000  # functions on a side whose orthonormality is measured


class System(ABC):
    """`size` functions φ_n(y) = iⁿ/√(2π) ∫ exp(iyξ) p_n(ξ) g(ξ) dξ."""

    size: int
    real = True

    @property
    def indices(self) -> Array:
        return np.arange(self.size)

    def window(self, padded: int) -> slice:
        """Where these functions lie among those of a larger system."""
        return slice(0, self.size)

    @abstractmethod
    def extended(self, reach: int) -> "System":
        """The same system with enough functions to hold `reach` derivatives of these."""

    @abstractmethod
    def recurrence(self) -> tuple[Array, Array]:
        """b and c, in the order of the indices."""

    @abstractmethod
    def values(self, y: Array) -> Array:
        """The functions, of shape (len(y), size)."""

    @abstractmethod
    def mollifier(self, xi: Array) -> Array: ...

    @abstractmethod
    def polynomials(self, xi: Array) -> Array: ...

    def series(self, coefficients: Array, y: Array) -> Array:
        """(..., size) to (..., len(y))."""
        parts = [product(coefficients, self.values(y[k]).T) for k in chunks(len(y), self.size)]
        return np.concatenate(parts, axis=-1)

    def derivative(self) -> Band:
        """The paper's D."""
        b, c = self.recurrence()
        return Band.tridiagonal(-b[:-1], c if self.real else 1j * c, b[:-1])


class Sobolev(System):
    """A system that is orthonormal in a norm, and spans the spaces of a parent family."""

    family: Family
    reach: int  # how many more parent coefficients than its own, on a side, an expansion needs

    @abstractmethod
    def connection(self, inverse: bool) -> Any:
        """C in φ^parent = C φ, or its inverse."""

    @abstractmethod
    def from_parent(self, coefficients: Array) -> tuple[Array, float]:
        """Cᵀa for one vector of the parent's, and the relative error that rounding may cause."""

    @abstractmethod
    def _orthogonality(self, n: int) -> tuple[Weight, tuple[float, ...]]:
        """The weight of the polynomials, as a weight and the coefficients of a factor v."""

    def defect(self) -> float:
        """The largest entry of the Gram matrix less the identity, by quadrature in ξ."""
        n = min(int(self.indices[-1]) + 1, _MOST_MEASURED)
        weight, symbol = self._orthogonality(n)
        mesh = polynomials(weight, n + len(symbol)).mesh
        xi = mesh.nodes()
        log = mesh.log(weight) + log_symbol(symbol, xi) + np.log(mesh.weights())
        values = self._outward(xi, log / 2, n)
        return float(np.abs(values.T @ values - np.eye(n)).max())

    @abstractmethod
    def _outward(self, xi: Array, log: Array, n: int) -> Array:
        """p_0, ..., p_{n−1}, times exp(log)."""


class Cascade(Sobolev):
    """The Gram–Schmidt system of a family in the norm Σ weights[l] ‖∂ˡ/∂xˡ‖², with x = scale·y.

    A two-sided family is treated as its positive half: the other is its conjugate, counted outwards.
    """

    def __init__(self, family: Family, size: int, weights: tuple[float, ...], scale: float) -> None:
        self.family, self.size, self.real = family, size, family.real
        self._weights, self._scale = weights, scale
        self.reach = 2 * (len(weights) - 1)
        self._negative = size // 2 if isinstance(family, TwoSided) else 0
        self._count = size - self._negative
        padded = family.padded(size, self.reach + 3)
        _, c, b = family.derivative(padded).data[:, -(self._count + self.reach + 3) : -1]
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
        return self._weight.mollifier(np.abs(xi) if isinstance(self.family, TwoSided) else xi)

    def polynomials(self, xi: Array) -> Array:
        if not isinstance(self.family, TwoSided):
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
        m = len(coefficients) // 2 if isinstance(self.family, TwoSided) else 0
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


class Infinity(Sobolev):
    """Hermite polynomials times g = exp(−(1 + σ)ξ²/2): orthonormal for the symbol exp(σξ²)."""

    def __init__(self, family: Family, size: int) -> None:
        self.family, self.size, self.reach = family, size, size + 128
        self._sigma: float = family.describe()["sigma"]

    def extended(self, reach: int) -> "Infinity":
        return Infinity(self.family, self.size + reach)

    def recurrence(self) -> tuple[Array, Array]:
        return np.sqrt(np.arange(1, self.size + 1) / 2), np.zeros(self.size)

    def _orthogonality(self, n: int) -> tuple[Weight, tuple[float, ...]]:
        return gaussian(), (1.0,)

    def _outward(self, xi: Array, log: Array, n: int) -> Array:
        b, c = self.recurrence()
        return recur(b[:n], c[:n], xi, log - np.log(np.pi) / 4)

    def mollifier(self, xi: Array) -> Array:
        return np.asarray(np.exp(-(1 + self._sigma) * xi**2 / 2))

    def polynomials(self, xi: Array) -> Array:
        return self._outward(xi, np.zeros(len(xi)), self.size)

    def values(self, y: Array) -> Array:
        (b, c), sigma, y = self.recurrence(), self._sigma, np.clip(y, -1e7, 1e7)
        log = -(y**2) / (2 + 2 * sigma) - np.log((1 + sigma) * np.pi**0.5) / 2
        return recur((1 + sigma) * b, c, -y, log, back=(1 - sigma) * b)

    def _rescaling(self, rows: int, sign: int) -> Array:
        """C (sign 1) or its inverse (−1), from the multiplication theorem for H_n."""
        from scipy.special import gammaln

        n, j = np.arange(rows)[:, None], np.arange(self.size)
        k, log_stretch = np.maximum(n - j, 0) // 2, np.log1p(self._sigma) / 2
        log = (gammaln(n + 1) - gammaln(j + 1)) / 2 - gammaln(k + 1) + k * np.log(self._sigma / 2)
        log = log + (j + 0.5) * log_stretch if sign > 0 else log - (n + 0.5) * log_stretch
        return np.where(n == j + 2 * k, (-sign) ** k * np.exp(np.minimum(log, 700)), 0.0)

    def connection(self, inverse: bool) -> Any:
        return self._rescaling(self.size, -1 if inverse else 1)

    def from_parent(self, coefficients: Array) -> tuple[Array, float]:
        # C grows exponentially, so coefficients that have sunk into rounding must be left out.
        sizes = np.abs(coefficients)
        count = int(np.flatnonzero(sizes >= 16 * EPS * sizes.max())[-1]) + 1
        if not sizes.any():
            return coefficients[: self.size], 0.0
        matrix = self._rescaling(count, 1)
        result = coefficients[:count] @ matrix
        noise = np.maximum(sizes[:count][-2:], 4 * EPS * sizes.max())
        if count < len(sizes):
            noise[:] = 4 * EPS * sizes.max()
        return result, float((noise @ np.abs(matrix[-2:])).max() / np.abs(result).max())


class Chebyshev(System):
    """φ_n = (−1)ⁿ J_n, and J_0/√2: a tridiagonal derivative, but not square-integrable."""

    def __init__(self, size: int) -> None:
        self.size = size

    def extended(self, reach: int) -> "Chebyshev":
        return Chebyshev(self.size + reach)

    def recurrence(self) -> tuple[Array, Array]:
        return np.r_[0.5**0.5, np.full(self.size - 1, 0.5)], np.zeros(self.size)

    def mollifier(self, xi: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(np.abs(xi) <= 1, ((1 - xi) * (1 + xi)) ** -0.5, 0.0)

    def polynomials(self, xi: Array) -> Array:
        return recur(*self.recurrence(), xi, np.full(len(xi), -np.log(np.pi) / 2))

    def values(self, y: Array) -> Array:
        from scipy.special import jv

        values: Array = jv(self.indices, -np.clip(y, -1e300, 1e300)[:, None])
        values[:, 0] /= 2**0.5
        return values
