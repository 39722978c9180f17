"""A matrix that is known by its products with vectors, and by a band that is near it."""

from typing import Any

import numpy as np

from sobspec._arrays import Array, Function, product


def _apply(matrix: Any, values: Array) -> Array:
    return product(values, matrix.T) if isinstance(matrix, np.ndarray) else matrix.apply(values)


def _adjoint(matrix: Any) -> Any:
    return matrix.conj().T if isinstance(matrix, np.ndarray) else matrix.adjoint()


class MatrixFree:
    """The matrix `near` + R. The first part is stored, and serves to precondition.

    `rest` applies R to each vector along the last axis, and `rest_adjoint` its adjoint. Sums and
    products with other matrices keep this form.
    """

    __slots__ = ("near", "rest", "rest_adjoint")
    __array_ufunc__ = None  # makes `array + matrix` and `array @ matrix` defer to this class

    def __init__(self, near: Any, rest: Function, rest_adjoint: Function) -> None:
        self.near, self.rest, self.rest_adjoint = near, rest, rest_adjoint

    @property
    def size(self) -> int:
        return int(len(self.near) if isinstance(self.near, np.ndarray) else self.near.size)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(self.near.dtype)

    def apply(self, values: Array) -> Array:
        """The matrix times each vector along the last axis of `values`."""
        return np.asarray(_apply(self.near, values) + self.rest(values))

    def adjoint(self) -> "MatrixFree":
        return MatrixFree(_adjoint(self.near), self.rest_adjoint, self.rest)

    def __mul__(self, factor: complex) -> "MatrixFree":
        return MatrixFree(
            self.near * factor,
            lambda values: factor * self.rest(values),
            lambda values: np.conj(factor) * self.rest_adjoint(values),
        )

    __rmul__ = __mul__

    def __add__(self, other: Any) -> "MatrixFree":
        if not isinstance(other, MatrixFree):
            return MatrixFree(self.near + other, self.rest, self.rest_adjoint)
        return MatrixFree(
            self.near + other.near,
            lambda values: self.rest(values) + other.rest(values),
            lambda values: self.rest_adjoint(values) + other.rest_adjoint(values),
        )

    __radd__ = __add__

    def __matmul__(self, other: Any) -> "MatrixFree":
        adjoint = _adjoint(other)
        if isinstance(other, MatrixFree):
            first: MatrixFree = self.near @ other
            return first + MatrixFree(
                self.near * 0.0,
                lambda values: self.rest(other.apply(values)),
                lambda values: adjoint.apply(self.rest_adjoint(values)),
            )
        return MatrixFree(
            self.near @ other,
            lambda values: self.rest(_apply(other, values)),
            lambda values: _apply(adjoint, self.rest_adjoint(values)),
        )

    def __rmatmul__(self, other: Any) -> "MatrixFree":
        return self.adjoint().__matmul__(_adjoint(other)).adjoint()

    def block(self, window: slice) -> "MatrixFree":
        """The square block on the given rows and columns."""
        size, near = self.size, self.near

        def cut(whole: Function) -> Function:
            def part(values: Array) -> Array:
                padded = np.zeros((*values.shape[:-1], size), values.dtype)
                padded[..., window] = values
                return whole(padded)[..., window]

            return part

        near = near[window, window] if isinstance(near, np.ndarray) else near.block(window)
        return MatrixFree(near, cut(self.rest), cut(self.rest_adjoint))

    def dense(self) -> Array:
        return self.apply(np.eye(self.size)).T
