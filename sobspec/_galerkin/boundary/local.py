"""A confined operator on a line of pieces, which is held by its sparse matrix alone."""

from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from sobspec._arrays import Array
from sobspec._galerkin.operator import Operator, Piece
from sobspec._galerkin.reduced import Reduced


class LocalOperator(Operator):
    """Z M⁻¹ K M⁻¹ Zᴴ + s (1 − P), with K = Zᴴ A Z and M = Zᴴ Z. Dense forms are made on demand."""

    reduced: Reduced
    is_matrix_free = False  # which its pieces could tell only by way of the dense matrix

    def __init__(self, shape: tuple[int, ...], reduced: Reduced) -> None:
        self.shape, self.size, self.reduced, self.banded = shape, prod(shape), reduced, False

    def __add__(self, other: Operator) -> Operator:
        if other.reduced:
            return LocalOperator(self.shape, self.reduced.plus(other.reduced))
        return super().__add__(other)

    def __mul__(self, scalar: complex) -> Operator:
        return LocalOperator(self.shape, self.reduced.times(scalar))

    def adjoint(self) -> Operator:
        return LocalOperator(self.shape, self.reduced.adjoint())

    @cached_property
    def dtype(self) -> Any:
        return np.result_type(self.reduced.matrix.dtype, self.reduced.outside)

    @cached_property
    def line(self) -> Array:
        columns = self.flatten(self(self.unflatten(np.eye(self.size))))
        return self.reduced.exactly(columns.T)

    @cached_property
    def pieces(self) -> list[Piece]:  # type: ignore[override]
        count, n = self.shape
        blocks = self.line.reshape(n, count, n, count)
        return [Piece(i, j, (blocks[:, i, :, j],)) for i, j in np.ndindex(count, count)]

    def __call__(self, states: Array) -> Array:
        """By two sparse solves. The dense matrix would be faster if small, and lose digits."""
        space, matrix, _, outside = self.reduced
        vectors = self.flatten(states).reshape(-1, self.size)
        image = space.basis @ space.unweigh(matrix @ space.local(vectors.T))
        result = self.unflatten(image.T).reshape(states.shape)
        return np.asarray(result + outside * space.excess(states) if outside else result)
