"""The functions φ₀(z) = exp(z) and φ_(k+1)(z) = (φ_k(z) − 1/k!)/z, of numbers and of matrices."""

from collections.abc import Callable
from math import factorial

import numpy as np
from scipy.linalg import expm

from sobspec._arrays import Array

_SERIES_BELOW, _TERMS = 1.5, 19  # |z| below which the recurrence would cancel, and Taylor's terms
_NOT_ZERO = 1e-200  # added to the argument of (exp(z) − 1)/z, which is 1 there
_LOST = 1 / 4  # of its terms: a smaller difference has cancelled
_ILL_CONDITIONED = 1e3  # of a matrix of eigenvectors, which then costs too many digits


def phis(z: Array, highest: int) -> Array:
    """φ₀(z), ..., up to the highest, along a new first axis."""
    result = np.empty((highest + 1, *z.shape), z.dtype)
    np.exp(z, out=result[0])
    small = np.abs(z) < _SERIES_BELOW
    reciprocal = 1 / np.where(small, 1, z)
    for k in range(highest):
        np.multiply(result[k] - 1 / factorial(k), reciprocal, out=result[k + 1])
    near = z[small]
    value = np.zeros_like(near)
    for k in range(highest + _TERMS, 0, -1):
        value *= near
        value += 1 / factorial(k)
        if k <= highest:
            result[k][small] = value
    return result


def _divided(a: Array, b: Array, at_b: Array) -> Array:
    """φ_k[a, b] = (φ_k(a) − φ_k(b))/(a − b) for |a| ≥ |b|, however close they are.

    By Leibniz's rule, φ_k[a, b] = a φ_(k+1)[a, b] + φ_(k+1)(b). `at_b` is `phis` of b.
    """
    result, highest = np.empty_like(at_b), len(at_b) - 1
    is_first = a.real > b.real
    gap = np.where(is_first, b - a, a - b) + _NOT_ZERO
    result[0] = np.exp(np.where(is_first, a, b)) * (np.expm1(gap) / gap)
    small = np.abs(a) < _SERIES_BELOW
    reciprocal = 1 / np.where(small, 1, a)
    for k in range(highest):
        np.multiply(result[k] - at_b[k + 1], reciprocal, out=result[k + 1])
    a, b = a[small], b[small]
    value, difference = np.zeros_like(a), np.zeros_like(a)
    for k in range(highest + _TERMS + 1, 0, -1):
        difference *= a
        difference += value
        value *= b
        value += 1 / factorial(k)
        if k <= highest:
            result[k][small] = difference
    return result


class _OfPairs:
    """For 2 × 2 matrices with the eigenvalues a and b, f(A) = f(b) + f[a, b] (A − b)."""

    def __init__(self, matrices: Array) -> None:
        (first, above), (below, last) = matrices
        mean, coupling = (first + last) / 2, above * below
        root = np.emath.sqrt(((first - last) / 2) ** 2 + coupling)
        root = np.where((root * mean.conj()).real < 0, -root, root)
        self._a, b = mean + root, mean - root
        # A slow rate beside a fast one has lost its digits, which the determinant has kept.
        size = np.abs(self._a)
        is_lost = (np.abs(b) < _LOST * size) & (_LOST * np.abs(coupling) <= size**2)
        self._b = np.where(is_lost, (first * last - coupling) / np.where(is_lost, self._a, 1), b)
        self._shifted = np.array([[first - self._b, above], [below, last - self._b]])

    def __call__(self, h: float, highest: int) -> Array:
        at_b = phis(h * self._b, highest)
        result = (h * _divided(h * self._a, h * self._b, at_b))[:, None, None] * self._shifted
        result[:, 0, 0] += at_b
        result[:, 1, 1] += at_b
        return np.asarray(result)


class _OfAny:
    """By eigenvectors, and for matrices that lack good ones by an exponential."""

    def __init__(self, matrices: Array) -> None:
        self._shape, m = matrices.shape, len(matrices)
        flat = np.moveaxis(matrices.reshape(m, m, -1), -1, 0).astype(complex)
        self._values, vectors = np.linalg.eig(flat)
        # The unknowns may have any units, so the condition is that with rows of equal length.
        rows = np.linalg.norm(vectors, axis=-1, keepdims=True)
        self._defective = ~(np.linalg.cond(vectors / np.where(rows, rows, 1)) < _ILL_CONDITIONED)
        self._defective |= (np.abs(rows) < 1e-14).any(axis=(1, 2))
        vectors[self._defective] = np.eye(m)
        self._vectors, self._inverse = vectors, np.linalg.inv(vectors)
        self._others, self._places = np.unique(flat[self._defective], False, True, axis=0)

    def __call__(self, h: float, highest: int) -> Array:
        m = self._shape[0]
        result = (self._vectors * phis(h * self._values, highest)[:, :, None]) @ self._inverse
        if len(self._others):
            # The first row of blocks of exp [[hA, 1, 0, ...], [0, 0, 1, ...], ...] has them all.
            size = m * (highest + 1)
            bordered = np.tile(np.eye(size, k=m, dtype=complex), (len(self._others), 1, 1))
            bordered[:, :m, :m] = h * self._others
            blocks = expm(bordered)[:, :m].reshape(-1, m, highest + 1, m)
            result[:, self._defective] = np.moveaxis(blocks, 2, 0)[:, self._places.ravel()]
        return np.reshape(np.moveaxis(result, 1, -1), (highest + 1, *self._shape))


def of_matrices(matrices: Array) -> Callable[[float, int], Array]:
    """For small matrices A, (m, m, ...): from h and the highest k to each φ_k(hA)."""
    if len(matrices) == 1:
        return lambda h, highest: phis(h * matrices, highest)
    found = (_OfPairs if len(matrices) == 2 else _OfAny)(matrices)
    return found if np.iscomplexobj(matrices) else lambda h, highest: found(h, highest).real
