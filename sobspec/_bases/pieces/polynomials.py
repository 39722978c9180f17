"""The orthonormal functions of one piece, in its own variable z."""

from math import ceil, pi
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from sobspec._arrays import Array
from sobspec._bases import panels
from sobspec._bases.tables import ladder, table

_FAR = 1e5  # beyond this every Laguerre function that fits in memory underflows
_LOWEST = 600.0  # exp(−z/2) is kept above exp(−this), and the rest of it is carried apart
_FEW_POINTS = 400  # up to so many, one banded solve beats a loop over the degrees
_BLOCK = 16  # rows of the recurrence between rescalings: they grow by at most _FAR^_BLOCK


class Shape(NamedTuple):
    """Polynomials on (−1, 1) or, for a `tail`, polynomials times exp(−z/2) on (0, ∞).

    They are orthonormal under the weight ((z + offset)/(1 + offset))^power, which is that of a
    radius in power + 1 dimensions. Without it they are Legendre's and Laguerre's functions.
    """

    tail: bool
    power: int = 0
    offset: float = 0.0

    def weight(self, z: Array) -> Array:
        return np.asarray(((z + self.offset) / (1 + self.offset)) ** self.power)

    @table
    def _recurrence(self, n: int) -> tuple[Array, Array, float]:
        """a, b and p₀ of z p_j = b_(j−1) p_(j−1) + a_j p_j + b_j p_(j+1).

        Each factor z + offset of the weight is one Cholesky step on the Jacobi matrix. Gautschi,
        Orthogonal Polynomials: Computation and Approximation (2004), section 2.4.2.
        """
        j = np.arange(n + self.power + 1.0)
        if self.tail:
            a, b, mass = 2 * j + 1, j + 1, 1.0
        else:
            a, b, mass = 0 * j, (j + 1) / np.sqrt(4 * (j + 1) ** 2 - 1), 2.0
        for _ in range(self.power):
            found = [float(a[0] + self.offset)]
            for middle, side in zip(a[1:].tolist(), b.tolist(), strict=False):
                found.append(middle + self.offset - side * side / found[-1])
            pivots = np.array(found)
            a = (a + np.diff(b * b / pivots, prepend=0.0))[:-1]
            b = b[:-1] * np.sqrt(pivots[1:] / pivots[:-1])
            mass *= found[0] / (1 + self.offset)
        return a, b, mass**-0.5

    def values(self, z: Array, n: int) -> Array:
        """The first n functions at z, of shape (n, len(z))."""
        a, b, first = self._recurrence(ladder(n + 1))
        z = np.minimum(z, _FAR)
        rows = np.zeros((n + 2, len(z)))
        rows[1] = first * np.exp(-np.minimum(z / 2, _LOWEST)) if self.tail else first
        owed = np.maximum(z / 2 - _LOWEST, 0.0) * self.tail  # minus the logarithm of what is left
        factors, ratios = (z - a[:n, None]) / b[:n, None], [0.0, *(b[:-1] / b[1:]).tolist()]
        rescales = bool(owed.any())
        if n > 2 and 0 < len(z) <= _FEW_POINTS and not rescales:
            # The recurrences of all the points together are one triangular band.
            band, start = np.zeros((len(z), n, 3)), np.zeros((len(z), n))
            band[:, :-1, 1], band[:, :-2, 2], start[:, 0] = (
                -factors[:-1].T,
                ratios[1 : n - 1],
                rows[1],
            )
            solved = blas.dtbsv(2, band.reshape(-1, 3).T, start.ravel(), lower=1, diag=1)
            return np.asarray(solved.reshape(-1, n).T)
        for j in range(n):
            np.multiply(factors[j], rows[j + 1], out=rows[j + 2])
            rows[j + 2] -= ratios[j] * rows[j]
            if rescales and j % _BLOCK == _BLOCK - 1:
                paid = np.clip(np.log(np.abs(rows[j + 2]) + 1e-300) + _LOWEST, 0.0, owed)
                rows[: j + 3] *= np.exp(-paid)
                owed -= paid
        return rows[1:-1] * np.exp(-owed) if rescales else rows[1:-1]

    def nodes(self, q: int) -> tuple[Array, Array]:
        """Gauss's rule for ∫ f dz, without the weight."""
        return _gauss(self.tail, q)

    @table
    def at_nodes(self, q: int, n: int) -> Array:
        return self.values(self.nodes(q)[0], n)

    @table
    def _at_ends(self, n: int) -> Array:
        ends = np.array([0.0, _FAR] if self.tail else [-1.0, 1.0])
        return np.asarray(self.values(ends, n).T)

    def at_end(self, side: int, n: int) -> Array:
        """The functions at the start or at the end of the piece."""
        return np.asarray(self._at_ends(ladder(n))[side, :n])

    def position(self, n: int) -> Array:
        """The matrix of z."""
        a, b, _ = self._recurrence(ladder(n + 1))
        return np.asarray(np.diag(a[:n]) + np.diag(b[: n - 1], 1) + np.diag(b[: n - 1], -1))

    def derivative(self, n: int) -> Array:
        """The matrix D of d/dz, which leads out of no span and so is upper triangular."""
        return np.asarray(self._derivative(ladder(n))[:n, :n])

    @table
    def _derivative(self, n: int) -> Array:
        """By parts, D + Dᵀ = [w φφᵀ] − ∫ w′ φφᵀ."""
        start, end = self.at_end(0, n), self.at_end(1, n)
        lowest = self.weight(np.array(0.0 if self.tail else -1.0))
        total = np.outer(end, end) - lowest * np.outer(start, start)
        if self.power:
            q = ladder(n + self.power)
            (z, weights), values = self.nodes(q), self.at_nodes(q, n)
            slope = self.power * self.weight(z) / (z + self.offset)
            total = total - (values * (weights * slope)) @ values.T
        return np.asarray(np.triu(total, 1) - np.eye(n) * (self.tail / 2))

    def edges(self, n: int) -> Array:
        """Panels that cover n functions and resolve the product of any two."""
        n += self.power
        if not self.tail:
            return -np.cos(np.linspace(0, pi, ceil(2 * pi * n / panels.PHASE) + 1))
        # The last turning point is at 4n, and forty e-folds lie beyond. The phase is 2√(nz).
        reach = 4 * n + 80 + 15 * n ** (1 / 3)
        count = ceil(4 * (n * reach) ** 0.5 / panels.PHASE) + 4
        return np.asarray(reach * np.linspace(0, 1, count) ** 2)


LEGENDRE, LAGUERRE = Shape(False), Shape(True)


@table
def _gauss(tail: bool, q: int) -> tuple[Array, Array]:
    """The zeros of p_q, after one Newton step, and the weights from Christoffel's sum."""
    shape = Shape(tail)
    a, b, _ = shape._recurrence(ladder(q + 1))
    z = lapack.dsterf(a[:q], b[: max(q - 1, 1)])[0]
    values = shape.values(z, q + 1)
    z = z - b[q - 1] * values[q] * values[q - 1] / (values[:q] ** 2).sum(axis=0)
    return z, 1 / (shape.values(z, q) ** 2).sum(axis=0)
