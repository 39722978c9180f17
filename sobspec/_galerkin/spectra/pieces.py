"""The pieces of an operator as tensors: a field on a grid, between two matrices along each axis."""

from collections.abc import Sequence

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.matrices.band import Matrix, dense
from sobspec._galerkin.operator import Operator, Piece


def sides(piece: Piece, axis: int) -> tuple[Matrix | None, Matrix | None]:
    """The matrices after and before the field. The second is None where the field is constant."""
    return piece.factors[axis], piece.inner[axis] if piece.inner else None


def field_of(piece: Piece) -> Array:
    return np.ones((1,) * len(piece.factors)) if piece.field is None else piece.field


def contracted(field: Array, tables: Sequence[Array]) -> Array:
    """The field with the points of each axis summed against the rows of a table."""
    for table in tables:
        field = np.tensordot(field, table, (0, 0))
    return field


def matrix_of(operator: Operator) -> Array:
    """The dense matrix that acts on flattened states."""
    count, *sizes = operator.shape
    if count == len(sizes) == 1 and operator.pieces:
        return dense(operator.line)
    size = operator.size // count
    full = np.zeros((count, size, count, size), operator.dtype)
    for piece in operator.pieces:
        tables = []
        for axis, n in enumerate(sizes):
            outer, inner = sides(piece, axis)
            outer = np.eye(n) if outer is None else dense(outer)
            tables.append(
                outer[None] if inner is None else outer.T[:, :, None] * dense(inner)[:, None]
            )
        block = contracted(field_of(piece), tables)
        order = [*range(0, block.ndim, 2), *range(1, block.ndim, 2)]
        full[piece.row, :, piece.column] += block.transpose(order).reshape(size, size)
    return full.reshape(operator.size, operator.size)
