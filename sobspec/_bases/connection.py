"""From an L²-orthonormal parent family to the system that is orthonormal in another norm."""

from math import hypot
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, cholesky_banded

from sobspec._arrays import EPS, Array, product
from sobspec._bases.family import Family
from sobspec._bases.matrices.band import Band, Matrix, dense


class Modified(NamedTuple):
    """The polynomials of a weight times v, and their connection to those of the weight.

    The connection is `constant` times the product of `factors`, each lower triangular and stored
    by diagonals: `factor[k, j]` is entry (j + k, j).
    """

    b: Array
    c: Array
    constant: float
    factors: tuple[Array, ...]


def modify(b: Array, c: Array, weights: tuple[float, ...], scale: float) -> Modified:
    """Multiply a weight by v(ξ) = Σ weights[l] (ξ/scale)^(2l), at a loss of two terms per root.

    The result is the Cholesky factor of v(J), for the Jacobi matrix J. Forming v(J) would square
    a condition number that grows like n^s, so each factor |ξ − z|² gets a QR step of its own.
    """
    roots = 1j * scale * np.sqrt(-np.roots(weights[::-1]).astype(complex))
    factors = []
    for z in roots.tolist():
        shifted = c - z
        x, cosine = complex(shifted[0]), 1 + 0j
        cosines, lengths = [cosine], []
        for below, following in zip(b[:-1].tolist(), shifted[1:].tolist(), strict=True):
            r = hypot(x.real, x.imag, below)
            x, cosine = (x * following - below * below * cosine) / r, x / r
            cosines.append(cosine)
            lengths.append(r)
        turns, diagonal = np.array(cosines), np.array(lengths)
        sines = b[:-1] / diagonal
        first = (turns[1:].conj() * turns[:-1] * b[:-1] + sines * shifted[1:]).real
        factors.append(np.array([diagonal, first, sines * b[1:]]))
        b, c = sines[:-1] * diagonal[1:], c[:-2] + np.diff(sines * first, prepend=0)[:-1]
    return Modified(b, c, weights[-1] ** 0.5 / scale ** len(roots), tuple(factors))


def _cholesky_banded(lower: Array) -> Array:
    """The Cholesky factor, also of a matrix that rounding has left slightly indefinite."""
    try:
        return np.asarray(cholesky_banded(lower, lower=True, check_finite=False))
    except np.linalg.LinAlgError:
        lower[0] *= 1 + 8 * len(lower) * EPS
        return np.asarray(cholesky_banded(lower, lower=True, check_finite=False))


def transposed_product(lower: Array, vectors: Array, n: int) -> Array:
    """The first n entries of Lᵀ times each vector, where `lower[k, j]` is L[j + k, j]."""
    result: Array = lower[0, :n] * vectors[..., :n]
    for k in range(1, len(lower)):
        count = max(min(n, vectors.shape[-1] - k), 0)
        result[..., :count] += lower[k, :count] * vectors[..., k : k + count]
    return result


def orthonormal_coefficients(family: Family, gram: Matrix, coefficients: Array) -> Array:
    """Cᵀa: a series in the parent, rewritten in its Gram–Schmidt system for the Gram matrix.

    Functions are orthogonalised in the order of their degrees. The result, along the last axis,
    is in the order of `coefficients`, and its Euclidean length is the norm of the series.
    """
    n = coefficients.shape[-1]
    order = np.argsort(family.degrees(n))
    ordered = coefficients[..., order]
    if isinstance(gram, Band):
        reach = min(gram.width * (2 if family.indices(n)[0] < 0 else 1), n - 1)
        lower = np.zeros((reach + 1, n), gram.dtype)
        for k in range(reach + 1):
            columns = order[: n - k]
            offset = order[k:] - columns
            stored = gram.data[gram.width + np.clip(offset, -gram.width, gram.width), columns]
            lower[k, : n - k] = np.where(np.abs(offset) <= gram.width, stored, 0)
        result = transposed_product(_cholesky_banded(lower).conj(), ordered, n)
    else:
        matrix = dense(gram)[np.ix_(order, order)]
        try:
            upper = cholesky(matrix, check_finite=False)
        except np.linalg.LinAlgError:
            upper = cholesky(matrix + n * EPS * np.abs(matrix).max() * np.eye(n))
        result = product(ordered, upper.T)
    return np.asarray(result[..., np.argsort(order)])
