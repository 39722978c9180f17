"""A real operator in complex functions, taken to real ones: real arithmetic is four times as fast.

Along an axis, let the conjugate of a series c be C conj(c), with C = ωF and F a real symmetric
involution. Then W = α + conj(α) C with α² = iω/2 is unitary and symmetric, and its columns are real
functions. The product of those over the axes keeps the form of every piece of an operator.
"""

from typing import NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array, length
from sobspec._bases.family import Family
from sobspec._bases.frame import Space
from sobspec._bases.matrices.band import Matrix, dense
from sobspec._galerkin.certificate import noise
from sobspec._galerkin.operator import Operator, Piece
from sobspec._galerkin.solvers import Pencil

_IN_CACHE = 2**14  # complex entries that stay in the cache through several passes
_REAL = 64 * EPS  # of the image of a real function: an imaginary part that is rounding


class _NotReal(Exception):
    """A factor takes some real function to a complex one."""


class _Turn(NamedTuple):
    """W along one axis."""

    family: Family
    alpha: complex

    def mirrored(self, values: Array, axis: int = -1) -> Array:
        return np.asarray(self.family.conjugated(values, axis))

    def __call__(self, values: Array, axis: int = -1) -> Array:
        turned = self.alpha.conjugate() * self.mirrored(values, axis)
        turned += self.alpha * values
        return turned

    def square(self, factor: Matrix) -> Array:
        """Wᴴ A W."""
        matrix = dense(factor)
        image = self(noise((1, len(matrix)))) @ matrix.T
        if not length(image - self.mirrored(image.conj())) <= _REAL * length(image):
            raise _NotReal
        twice = 2 * self.alpha.conjugate() ** 2
        parts = np.array_split(matrix, matrix.size // _IN_CACHE + 1)
        return np.concatenate([rows.real + (twice * self.mirrored(rows)).real for rows in parts])

    def table(self, values: Array) -> Array:
        """S W, where S takes coefficients to values at points. Its phases add to the rounding."""
        turned = self(values)
        if not length(turned.imag) <= _REAL * values.shape[1] ** 0.5 * length(turned):
            raise _NotReal
        return np.ascontiguousarray(turned.real)


class RealForm:
    """The `pencil` in real functions, with the ways there and back."""

    def __init__(self, pencil: Pencil, turns: list[_Turn | None]) -> None:
        self._turns = turns
        gram = pencil.gram and self._turned(pencil.gram)
        self.pencil = Pencil(gram, self._turned(pencil.operator))

    @classmethod
    def of(cls, pencil: Pencil, space: Space) -> "RealForm | None":
        """None if the functions are real already, or the operator is not."""
        turns: list[_Turn | None] = []
        for frame in space:
            first = frame.family.conjugated(np.eye(1, frame.size)[0], -1)
            if frame.carrier or frame.chirp or first is None or not first.any():
                return None
            alpha = complex(0.5j * first[np.abs(first).argmax()]) ** 0.5
            turns.append(None if frame.real else _Turn(frame.family, alpha))
        try:
            return cls(pencil, turns) if any(turns) else None
        except _NotReal:
            return None

    def _turned(self, operator: Operator) -> Operator:
        return Operator(operator.shape, list(map(self._piece, operator.pieces)))

    def _piece(self, piece: Piece) -> Piece:
        outer, inner = list(piece.factors), list(piece.inner)
        for axis, (turn, factor) in enumerate(zip(self._turns, piece.factors, strict=True)):
            if factor is None:
                continue
            if not turn:
                if factor.dtype.kind == "c":
                    raise _NotReal
            elif inner and (first := inner[axis]) is not None:
                inner[axis] = turn.table(dense(first))
                outer[axis] = turn.table(dense(factor).conj().T).T
            else:
                outer[axis] = turn.square(factor)
        if piece.field is not None and piece.field.dtype.kind == "c":
            raise _NotReal
        return piece._replace(factors=tuple(outer), inner=tuple(inner))

    def back(self, states: Array) -> Array:
        """From coefficients of the real functions to the space's own."""
        for axis, turn in enumerate(self._turns, -len(self._turns)):
            states = turn(states, axis) if turn else states
        return states

    def forth(self, states: Array) -> Array:
        """The inverse of `back`."""
        return self.back(states.conj()).conj()
