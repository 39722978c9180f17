"""Square banded matrices in LAPACK's layout, which mix freely with dense arrays."""

from functools import lru_cache
from typing import Any, TypeAlias, overload

import numpy as np

from sobspec._arrays import Array, product
from sobspec._bases.matrices.matrix_free import MatrixFree
from sobspec._bases.matrices.piecewise import Piecewise


@lru_cache(maxsize=256)
def _layout(n: int, width: int) -> list[tuple[int, slice, slice]]:
    """For each stored diagonal: its row of `data`, and the rows and columns of A it meets."""
    reach = min(width, n - 1)
    return [
        (width + k, slice(max(k, 0), n + min(k, 0)), slice(max(-k, 0), n - max(k, 0)))
        for k in range(-reach, reach + 1)
    ]


class Band:
    """The matrix A with `data[width + i - j, j] = A[i, j]`; entries outside A are zero.

    SciPy's sparse arrays cost ten times more per operation at the sizes of a typical run.
    """

    __slots__ = ("data", "size", "width")
    __array_ufunc__ = None  # makes `array + band` and `array @ band` defer to this class

    def __init__(self, data: Array) -> None:
        self.data = data
        self.width: int = len(data) // 2
        self.size: int = data.shape[1]

    @classmethod
    def diagonal(cls, entries: Array) -> "Band":
        return cls(entries[None, :])

    @classmethod
    def tridiagonal(cls, below: Array, middle: Array, above: Array) -> "Band":
        data = np.zeros((3, len(middle)), np.result_type(below, middle, above))
        data[0, 1:], data[1], data[2, :-1] = above, middle, below
        return cls(data)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.data.dtype

    def _diagonals(self) -> list[tuple[int, slice, slice]]:
        return _layout(self.size, self.width)

    def __mul__(self, factor: complex) -> "Band":
        return Band(self.data * factor)

    __rmul__ = __mul__

    @overload
    def __add__(self, other: "Band") -> "Band": ...
    @overload
    def __add__(self, other: Array | Piecewise) -> Array: ...
    @overload
    def __add__(self, other: MatrixFree) -> MatrixFree: ...
    def __add__(self, other: "Matrix") -> "Matrix":
        if isinstance(other, MatrixFree):
            return other + self
        if not isinstance(other, Band):
            return self._added_to(
                dense(other).astype(np.promote_types(self.dtype, other.dtype), "C")
            )
        if self.width == other.width:
            return Band(self.data + other.data)
        wide, narrow = (self, other) if self.width > other.width else (other, self)
        data = wide.data.astype(np.promote_types(wide.dtype, narrow.dtype))
        data[wide.width - narrow.width : wide.width + narrow.width + 1] += narrow.data
        return Band(data)

    __radd__ = __add__

    @overload
    def __matmul__(self, other: "Band") -> "Band": ...
    @overload
    def __matmul__(self, other: Array | Piecewise) -> Array: ...
    @overload
    def __matmul__(self, other: MatrixFree) -> MatrixFree: ...
    def __matmul__(self, other: "Matrix") -> "Matrix":
        if isinstance(other, MatrixFree):
            return other.__rmatmul__(self)
        if not isinstance(other, Band):
            return self.apply(dense(other).T).T
        rows = len(self.data)
        data = np.zeros(
            (rows + 2 * other.width, self.size), np.promote_types(self.dtype, other.dtype)
        )
        for k, inner, columns in other._diagonals():
            data[k : k + rows, columns] += self.data[:, inner] * other.data[k, columns]
        return Band(data)

    def __rmatmul__(self, other: Array) -> Array:
        return self.adjoint().apply(other.conj()).conj()

    def apply(self, values: Array) -> Array:
        """A times each vector along the last axis of `values`."""
        result: Array = self.data[self.width] * values
        for k, rows, columns in self._diagonals():
            if k != self.width:
                result[..., rows] += self.data[k, columns] * values[..., columns]
        return result

    def adjoint(self) -> "Band":
        data = np.zeros_like(self.data)
        for k, rows, columns in self._diagonals():
            data[2 * self.width - k, rows] = self.data[k, columns].conj()
        return Band(data)

    def block(self, window: slice) -> "Band":
        """The square block on the given rows and columns."""
        data = self.data[:, window].copy()
        for k in range(1, self.width + 1):
            data[self.width - k, :k] = data[self.width + k, -k:] = 0
        return Band(data)

    def widened(self, width: int) -> Array:
        """`data` for a band of the given, larger width."""
        if width == self.width:
            return self.data
        data = np.zeros((2 * width + 1, self.size), self.dtype)
        data[width - self.width : width + self.width + 1] = self.data
        return data

    def dense(self) -> Array:
        return self._added_to(np.zeros((self.size, self.size), self.dtype))

    def _added_to(self, matrix: Array) -> Array:
        """In place, to a matrix that is stored by rows."""
        n, flat = self.size, matrix.reshape(-1)
        for k, rows, columns in self._diagonals():
            entries = self.data[k, columns]
            flat[rows.start * n + columns.start :: n + 1][: len(entries)] += entries
        return matrix

    def sparse(self) -> Any:
        from scipy.sparse import dia_array

        offsets = np.arange(self.width, -self.width - 1, -1)
        return dia_array((self.data, offsets), shape=(self.size, self.size)).tocsr()


Matrix: TypeAlias = Band | Piecewise | MatrixFree | Array


def dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.dense()


def entries(matrix: Matrix) -> Array:
    """The stored entries of a band, and all those of any other matrix."""
    return matrix.data if isinstance(matrix, Band) else dense(matrix)


def adjoint(matrix: Matrix) -> Matrix:
    return matrix.conj().T if isinstance(matrix, np.ndarray) else matrix.adjoint()


def block(matrix: Matrix, window: slice) -> Matrix:
    return matrix[window, window] if isinstance(matrix, np.ndarray) else matrix.block(window)


def apply(matrix: Matrix, values: Array) -> Array:
    """The matrix times each vector along the last axis of `values`."""
    return product(values, matrix.T) if isinstance(matrix, np.ndarray) else matrix.apply(values)
