"""A confined operator on the line, in the local basis in which its matrix is sparse."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.matrices.piecewise import Piecewise
from sobspec._bases.pieces.subspace import Subspace

# Of the terms of an entry: the asymmetry that rounding leaves on the diagonal, and off it, where
# the bubbles of the highest degree meet the hat functions.
_ASYMMETRY, _OFF_DIAGONAL = 2e-13, 5e-12


class Reduced(NamedTuple):
    """The operator that is Zᴴ A Z = `matrix` on the subspace, and `outside` times 1 off it.

    The largest entries of A are those of the shortest waves in the shortest piece, and their
    rounding can hide any term of the equation. Here each entry is rounded relative to its own
    terms, whose size is about sizes[i] · sizes[j].
    """

    subspace: Subspace
    matrix: Any
    sizes: Array
    outside: complex = 0.0

    @classmethod
    def of(cls, subspace: Subspace, parts: Sequence[tuple[int, int, Piecewise]]) -> "Reduced":
        return cls(subspace, *subspace.reduced(parts))

    @property
    def is_steep(self) -> bool:
        """Whether it is of third order or more. Its dense matrix is then too coarsely rounded."""
        return self.subspace.smoothness > 1

    def rounding(self, vectors: Array) -> Array:
        """For rows v, |c|ᵀ|K||c|/‖v‖² with v = Z c: the scale of the rounding in their rate."""
        moduli = np.abs(self.subspace.local(vectors.T))
        squares = np.linalg.norm(vectors, axis=1) ** 2
        return np.asarray(
            (moduli * (abs(self.matrix) @ moduli)).sum(0) / np.where(squares, squares, 1)
        )

    def plus(self, other: "Reduced") -> "Reduced":
        sizes = np.hypot(self.sizes, other.sizes)
        outside = self.outside + other.outside
        return self._replace(matrix=self.matrix + other.matrix, sizes=sizes, outside=outside)

    def times(self, scalar: complex) -> "Reduced":
        sizes = self.sizes * abs(scalar) ** 0.5
        return self._replace(
            matrix=self.matrix * scalar, sizes=sizes, outside=self.outside * scalar
        )

    def adjoint(self) -> "Reduced":
        return self._replace(matrix=self.matrix.conj().T, outside=self.outside.conjugate())

    def has_symmetry(self, sign: int) -> bool:
        """Whether it is its own adjoint (sign 1), or minus that (sign −1)."""
        excess = (self.matrix - sign * self.matrix.conj().T).tocoo()
        shares = np.where(excess.row == excess.col, _ASYMMETRY, _OFF_DIAGONAL)
        allowed = shares * self.sizes[excess.row] * self.sizes[excess.col]
        alike = self.outside == sign * self.outside.conjugate()
        return alike and bool((np.abs(excess.data) <= allowed).all())

    def exactly(self, matrix: Array) -> Array:
        """The same operator's dense matrix, without the rounding that spoils its symmetry."""
        sign = next((sign for sign in (1, -1) if self.has_symmetry(sign)), 0)
        return np.asarray((matrix + sign * matrix.conj().T) / 2) if sign else matrix
