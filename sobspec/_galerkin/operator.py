"""Linear operators on the coefficients of a tensor-product basis, as sums of Kronecker products.

A state has the shape (..., unknowns, n₁, ..., n_d).
"""

from collections.abc import Iterable
from functools import cached_property, reduce
from math import prod
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array, along, at
from sobspec._bases.matrices.band import Band, Matrix, adjoint, apply, dense, entries
from sobspec._bases.matrices.matrix_free import MatrixFree
from sobspec._bases.matrices.piecewise import Piecewise
from sobspec._galerkin.reduced import Reduced

_DENSE_PRODUCT = 160  # up to this size one BLAS call beats a loop over the diagonals
_PIECEWISE_PRODUCT = 320  # and up to this one, a loop over the pieces of an axis
_SPARSE_PRODUCT = 2**14  # unknowns up to which one sparse product beats those along each axis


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
    """⊗factors times values: each factor acts along one of the last axes."""
    for axis, factor in enumerate(factors, -len(factors)):
        if factor is not None:
            values = along(factor, values, axis)
    return values


def _gathered(pairs: Iterable[tuple[int, Array]]) -> dict[int, Array]:
    total: dict[int, Array] = {}
    for key, values in pairs:
        total[key] = total[key] + values if key in total else values
    return total


class Operator:
    """A linear map of states of one `shape`, (unknowns, n₁, ..., n_d), as a sum of pieces.

    Calling it applies it to states with any leading axes. `line` and `sparse` give its matrix.
    """

    reduced: Reduced | None = None  # on a line of pieces: the same in a basis in which it is sparse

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
        return all(isinstance(f, Band | None) for piece in self.pieces for f in piece.factors)

    @cached_property
    def is_matrix_free(self) -> bool:
        """Whether it is on a line, and is best known by its products: as `near` plus `rest`."""
        return any(isinstance(piece.factors[0], MatrixFree) for piece in self.pieces)

    @cached_property
    def near(self) -> "Operator":
        """The part of it that is stored."""
        if not self.is_matrix_free:
            return self
        pieces = [
            p._replace(factors=(f.near,)) if isinstance(f := p.factors[0], MatrixFree) else p
            for p in self.pieces
        ]
        return Operator(self.shape, pieces)

    def rest(self, state: Array) -> Array:
        """The other part, times states."""
        result = np.zeros(state.shape, np.promote_types(self.dtype, state.dtype))
        for row, column, (matrix, *_), *_ in self.pieces:
            if isinstance(matrix, MatrixFree):
                result[..., row, :] += matrix.rest(state[..., column, :])
        return result

    @cached_property
    def _diagonals(self) -> dict[int, Array]:
        """The nonzero diagonals of a banded operator's matrix, by row minus column."""
        found: dict[int, Array] = {}
        count = self.shape[0]
        for piece in self.pieces:
            parts = {0: np.ones(())}
            for factor, n in zip(piece.factors, self.shape[1:], strict=True):
                data = np.ones((1, n)) if factor is None else entries(factor)
                own = [(k, row) for k, row in enumerate(data, -(len(data) // 2)) if row.any()]
                parts = _gathered(
                    (j * n + k, np.multiply.outer(a, b)) for j, a in parts.items() for k, b in own
                )
            for offset, values in parts.items():
                offset = offset * count + piece.row - piece.column
                if offset not in found:
                    found[offset] = np.zeros(self.size, self.dtype)
                found[offset][piece.column :: count] += values.ravel()
        return found

    @property
    def width(self) -> int:
        """Of the band of a banded operator."""
        return max(map(abs, self._diagonals), default=0)

    @cached_property
    def line(self) -> Band | Array:
        """The matrix, with the unknowns interleaved: a band, or dense in one dimension."""
        count, n = self.shape[:2]
        blocks = [(p.row, p.column, f) for p in self.pieces if (f := p.factors[0]) is not None]
        if self.shape == (1, n) and len(blocks) == 1:
            return matrix if isinstance(matrix := blocks[0][2], Band) else dense(matrix)
        if not self.banded:
            full = np.zeros((n, count, n, count), self.dtype)
            for row, column, matrix in blocks:
                full[:, row, :, column] += dense(matrix)
            return full.reshape(self.size, self.size)
        data = np.zeros((2 * self.width + 1, self.size), self.dtype)
        for offset, values in self._diagonals.items():
            data[len(data) // 2 + offset] = values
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
    def _by_diagonals(self) -> Any:
        """A banded operator in the sparse layout whose product with one vector is the fastest."""
        from scipy import sparse

        diagonals = self._diagonals or {0: np.zeros(self.size)}
        layout = np.array(list(diagonals.values())), [-offset for offset in diagonals]
        return sparse.dia_array(layout, shape=(self.size, self.size))

    @cached_property
    def sparse(self) -> Any:
        """The operator as a SciPy sparse array."""
        from scipy import sparse

        if self.banded:
            return self._by_diagonals.tocsr()

        def convert(factors: tuple[Matrix | None, ...]) -> Any:
            pairs = zip(factors, self.shape[1:], strict=True)
            parts = [sparse.csr_array(np.eye(n) if f is None else dense(f)) for f, n in pairs]
            return reduce(lambda a, b: sparse.kron(a, b, "csr"), parts)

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

    @cached_property
    def _is_piecewise(self) -> bool:
        return len(self.shape) == 2 and any(
            isinstance(p.factors[0], Piecewise) for p in self.pieces
        )

    def __call__(self, state: Array) -> Array:
        if self.is_matrix_free:
            return np.asarray(self.near(state) + self.rest(state))
        if self.size > _PIECEWISE_PRODUCT and self._is_piecewise:
            result = np.zeros(state.shape, np.promote_types(self.dtype, state.dtype))
            for row, column, (matrix,), *_ in self.pieces:
                assert matrix is not None
                result[..., row, :] += apply(matrix, state[..., column, :])
            return result
        if len(self.shape) == 2:
            return self.unflatten(apply(self._product, self.flatten(state)))
        if self.size <= _SPARSE_PRODUCT and self.banded:
            vectors = self.flatten(state)
            if vectors.ndim == 1:
                return self.unflatten(self._by_diagonals @ vectors)
            flat = (self.sparse @ vectors.reshape(-1, self.size).T).T
            return self.unflatten(flat.reshape(vectors.shape))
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
