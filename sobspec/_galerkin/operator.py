"""Linear operators on the coefficients of a tensor-product basis, as sums of Kronecker products.

A state has the shape (..., unknowns, n₁, ..., n_d).
"""

from functools import cached_property, reduce
from math import prod
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array, along, at
from sobspec._bases.band import Band, Matrix, adjoint, apply, dense, entries

_DENSE_PRODUCT = 160  # up to this size one BLAS call beats a loop over the diagonals


class Piece(NamedTuple):
    """The map ⊗factors from one unknown to one equation; None stands for the identity.

    A coefficient that does not separate is held by its values on a grid: ⊗factors · field · ⊗inner.
    """

    row: int
    column: int
    factors: tuple[Matrix | None, ...]
    field: Array | None = None
    inner: tuple[Matrix | None, ...] = ()

    def times(self, scalar: complex) -> "Piece":
        factors = list(self.factors)
        axis, factor = next((k, f) for k, f in enumerate(factors) if f is not None)
        factors[axis] = factor * scalar
        return self._replace(factors=tuple(factors))

    def adjoint(self) -> "Piece":
        outer, inner = (
            tuple(f if f is None else adjoint(f) for f in side)
            for side in (self.factors, self.inner)
        )
        if self.field is None:
            return Piece(self.column, self.row, outer)
        return Piece(self.column, self.row, inner, self.field.conj(), outer)


def kronecker(factors: tuple[Any, ...], values: Array) -> Array:
    for axis, factor in enumerate(factors, -len(factors)):
        if factor is not None:
            values = along(factor, values, axis)
    return values


class Operator:
    def __init__(self, shape: tuple[int, ...], pieces: list[Piece]) -> None:
        self.shape, self.pieces = shape, pieces
        self.size = prod(shape)

    def __add__(self, other: "Operator") -> "Operator":
        return Operator(self.shape, self.pieces + other.pieces)

    def __mul__(self, scalar: complex) -> "Operator":
        return Operator(self.shape, [piece.times(scalar) for piece in self.pieces])

    def adjoint(self) -> "Operator":
        return Operator(self.shape, [piece.adjoint() for piece in self.pieces])

    @cached_property
    def dtype(self) -> Any:
        parts = [f for p in self.pieces for f in (*p.factors, p.field, *p.inner) if f is not None]
        return np.dtype(complex if any(part.dtype.kind == "c" for part in parts) else float)

    @cached_property
    def banded(self) -> bool:
        return not any(isinstance(f, np.ndarray) for piece in self.pieces for f in piece.factors)

    @cached_property
    def line(self) -> Matrix:
        """The matrix of an operator in one dimension, with the unknowns interleaved."""
        count, n = self.shape
        blocks = [(p.row, p.column, f) for p in self.pieces if (f := p.factors[0]) is not None]
        if count == 1 and blocks:
            total = blocks[0][2]
            for _, _, matrix in blocks[1:]:
                total = total + matrix
            return total
        if not self.banded:
            full = np.zeros((n, count, n, count), self.dtype)
            for row, column, matrix in blocks:
                full[:, row, :, column] += dense(matrix)
            return full.reshape(self.size, self.size)
        width = count * (max((len(entries(b[2])) // 2 for b in blocks), default=0) + 1) - 1
        data = np.zeros((2 * width + 1, self.size), self.dtype)
        for row, column, matrix in blocks:
            diagonals = entries(matrix)
            first = width - count * (len(diagonals) // 2) + row - column
            data[first::count, column::count][: len(diagonals)] += diagonals
        return Band(data)

    def flatten(self, state: Array) -> Array:
        """States as the vectors that `line` and `sparse` act on: the unknown runs fastest."""
        if self.shape[0] > 1:
            state = np.moveaxis(state, -len(self.shape), -1)
        return state.reshape(*state.shape[: -len(self.shape)], self.size)

    def unflatten(self, vectors: Array) -> Array:
        if self.shape[0] == 1:
            return vectors.reshape(*vectors.shape[:-1], *self.shape)
        state = vectors.reshape(*vectors.shape[:-1], *self.shape[1:], self.shape[0])
        return np.moveaxis(state, -1, -len(self.shape))

    @cached_property
    def sparse(self) -> Any:
        """The operator as a SciPy sparse array."""
        from scipy import sparse

        def convert(factors: tuple[Matrix | None, ...]) -> Any:
            parts = [
                sparse.eye_array(n) if f is None else f.sparse() if isinstance(f, Band) else f
                for f, n in zip(factors, self.shape[1:], strict=True)
            ]
            return reduce(lambda a, b: sparse.kron(a, b, "csr"), map(sparse.csr_array, parts))

        total = sparse.csr_array((self.size, self.size), dtype=self.dtype)
        for piece in self.pieces:
            matrix = convert(piece.factors)
            if piece.field is not None:
                matrix = matrix @ sparse.diags_array(piece.field.ravel()) @ convert(piece.inner)
            if self.shape[0] > 1:
                place = sparse.coo_array(([1.0], ([piece.row], [piece.column])), self.shape[:1] * 2)
                matrix = sparse.kron(matrix, place, "csr")
            total = total + matrix
        total.eliminate_zeros()
        return total

    @cached_property
    def _product(self) -> Matrix:
        return dense(self.line) if self.size <= _DENSE_PRODUCT else self.line

    @cached_property
    def _dense_pieces(self) -> list[Piece]:
        def convert(factors: tuple[Matrix | None, ...]) -> tuple[Matrix | None, ...]:
            return tuple(f if f is None else dense(f) for f in factors)

        return [p._replace(factors=convert(p.factors), inner=convert(p.inner)) for p in self.pieces]

    def __call__(self, state: Array) -> Array:
        if len(self.shape) == 2:
            return self.unflatten(apply(self._product, self.flatten(state)))
        result = np.zeros(state.shape, np.promote_types(self.dtype, state.dtype))
        for piece in self._dense_pieces:
            values = state[at(piece.column, -len(self.shape))]
            if piece.field is not None:
                values = piece.field * kronecker(piece.inner, values)
            result[at(piece.row, -len(self.shape))] += kronecker(piece.factors, values)
        return result

    def separated(self) -> tuple[list[list[Array]], bool]:
        """For each unknown the matrices of its terms along one axis, and whether that is all."""
        parts = [[np.zeros((n, n)) for n in self.shape[1:]] for _ in range(self.shape[0])]
        whole = True
        for piece in self.pieces:
            acting = [(k, f) for k, f in enumerate(piece.factors) if f is not None]
            if len(acting) == 1 and piece.row == piece.column and piece.field is None:
                axis, factor = acting[0]
                parts[piece.row][axis] = parts[piece.row][axis] + dense(factor)
            else:
                whole = False
        return parts, whole
