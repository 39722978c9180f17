"""The paper's systems in the variable y: each is a parent family and a connection to it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from sobspec._arrays import EPS, Array, chunks, product
from sobspec._bases.family import Family
from sobspec._bases.matrices.band import Band
from sobspec._bases.weights.recurrence import polynomials, recur
from sobspec._bases.weights.weight import Weight, gaussian, log_symbol

_MOST_MEASURED = 1000  # functions on a side whose orthonormality is measured


class System(ABC):
    """`size` functions φ_n(y) = iⁿ/√(2π) ∫ exp(iyξ) p_n(ξ) g(ξ) dξ."""

    size: int
    real = True
    depends_on_norm = False  # whether the user's norm and kind have any effect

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
