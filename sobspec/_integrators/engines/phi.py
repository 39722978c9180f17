"""The functions φ₀(z) = exp(z) and φ_(k+1)(z) = (φ_k(z) − 1/k!)/z, of numbers and of matrices."""

from math import factorial

import numpy as np
from scipy.linalg import expm

from sobspec._arrays import Array

_SERIES_BELOW, _TERMS = 1.5, 19  # |z| below which the recurrence would cancel, and Taylor's terms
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


class MatrixPhis:
    """The same of h times each of a stack of small matrices, (..., m, m), for any h."""

    def __init__(self, matrices: Array) -> None:
        self._shape, m = matrices.shape, matrices.shape[-1]
        flat = matrices.reshape(-1, m, m)
        self._values, vectors = np.linalg.eig(flat)
        # The unknowns may have any units, so the condition is that with rows of equal length.
        rows = np.linalg.norm(vectors, axis=-1, keepdims=True)
        self._defective = ~(np.linalg.cond(vectors / np.where(rows, rows, 1)) < _ILL_CONDITIONED)
        self._defective |= (np.abs(rows) < 1e-14).any(axis=(1, 2))
        vectors[self._defective] = np.eye(m)
        self._vectors, self._inverse = vectors, np.linalg.inv(vectors)
        self._others = flat[self._defective]

    def __call__(self, h: float, highest: int) -> Array:
        m = self._shape[-1]
        result = (self._vectors * phis(h * self._values, highest)[:, :, None]) @ self._inverse
        if len(self._others):
            # The first row of blocks of exp [[hA, 1, 0, ...], [0, 0, 1, ...], ...] has them all.
            size = m * (highest + 1)
            bordered = np.tile(np.eye(size, k=m, dtype=complex), (len(self._others), 1, 1))
            bordered[:, :m, :m] = h * self._others
            blocks = expm(bordered)[:, :m].reshape(-1, m, highest + 1, m)
            result[:, self._defective] = np.moveaxis(blocks, 2, 0)
        return np.reshape(result, (highest + 1, *self._shape))
