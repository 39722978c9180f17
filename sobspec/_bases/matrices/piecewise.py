"""Matrices on an axis of pieces: a block for each piece, and a few terms that join the pieces."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from sobspec._arrays import Array, product


class Piecewise:
    """The matrix B + left · right, where B has the block `blocks[p]` on the indices `slots[p]`.

    The second term has a low rank, as it sees only the values at the ends of the pieces. Sums and
    products keep this form, so none costs more than the cube of one piece's size for each piece.
    """

    __slots__ = ("blocks", "left", "right", "size", "slots")
    __array_ufunc__ = None  # makes `array + matrix` and `array @ matrix` defer to this class

    def __init__(
        self,
        slots: Sequence[Array],
        blocks: Sequence[Array],
        left: Array | None = None,
        right: Array | None = None,
    ) -> None:
        self.slots, self.blocks, self.size = slots, blocks, sum(map(len, slots))
        self.left = np.zeros((self.size, 0)) if left is None else left
        self.right = np.zeros((0, self.size)) if right is None else right

    @classmethod
    def outer(cls, slots: Sequence[Array], left: Array, right: Array, unit: float = 0.0) -> Self:
        """left · right, plus `unit` times the identity."""
        return cls(slots, [unit * np.eye(len(slot)) for slot in slots], left, right)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(*{part.dtype for part in (*self.blocks, self.left, self.right)})

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (*self.blocks, self.left, self.right))

    def __mul__(self, factor: complex) -> "Piecewise":
        blocks = [block * factor for block in self.blocks]
        return Piecewise(self.slots, blocks, self.left * factor, self.right)

    __rmul__ = __mul__

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Piecewise):
            return self.dense() + other
        return Piecewise(
            self.slots,
            [a + b for a, b in zip(self.blocks, other.blocks, strict=True)],
            np.concatenate([self.left, other.left], axis=1),
            np.concatenate([self.right, other.right]),
        )

    __radd__ = __add__

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, Piecewise):
            return self.apply(other.T).T
        return Piecewise(
            self.slots,
            [a @ b for a, b in zip(self.blocks, other.blocks, strict=True)],
            np.concatenate([self.apply(other.left.T).T, self.left], axis=1),
            np.concatenate([other.right, other._blockwise(self.right, from_right=True)]),
        )

    def __rmatmul__(self, other: Array) -> Array:
        return self.adjoint().apply(other.conj()).conj()

    def _blockwise(self, values: Array, from_right: bool = False) -> Array:
        """B times each vector along the last axis, or each of them times B."""
        result = np.empty(values.shape, np.result_type(values, *{b.dtype for b in self.blocks}))
        for slot, block in zip(self.slots, self.blocks, strict=True):
            result[..., slot] = values[..., slot] @ (block if from_right else block.T)
        return result

    def apply(self, values: Array) -> Array:
        """The matrix times each vector along the last axis of `values`."""
        if not (values.size and len(self.right)):
            return self._blockwise(values)
        joined = product(product(values, self.right.T), self.left.T)
        return np.asarray(self._blockwise(values) + joined)

    def adjoint(self) -> "Piecewise":
        blocks = [block.conj().T for block in self.blocks]
        return Piecewise(self.slots, blocks, self.right.conj().T, self.left.conj().T)

    def block(self, window: slice) -> "Piecewise":
        """The leading block, on the rows and columns of a window that starts at 0."""
        slots = [slot[slot < window.stop] for slot in self.slots]
        pairs = zip(slots, self.blocks, strict=True)
        blocks = [block[: len(slot), : len(slot)] for slot, block in pairs]
        return Piecewise(slots, blocks, self.left[window], self.right[:, window])

    def dense(self) -> Array:
        result: Array = (self.left @ self.right).astype(self.dtype, copy=False)
        for slot, block in zip(self.slots, self.blocks, strict=True):
            result[slot[:, None], slot] += block
        return result
