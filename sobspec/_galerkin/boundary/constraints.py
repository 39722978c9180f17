"""Confining the Galerkin equations to the series that are continuous and meet the conditions.

With P the orthogonal projection on those, G a′ = A a becomes

    (P G P + g (1 − P)) a′ = (P A P − σ g (1 − P)) a.

On the range of P these are the Galerkin equations in H¹. Off it, which is only ever rounding, a
state decays at the rate σ. Coefficients stay orthonormal, so nothing else need know of the joints.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._bases.frame import Space
from sobspec._bases.matrices.band import Matrix, dense
from sobspec._bases.matrices.piecewise import Piecewise
from sobspec._bases.pieces.subspace import EndCondition, Subspace, subspace
from sobspec._equations.domain.conditions import Condition
from sobspec._equations.model import Model
from sobspec._galerkin.boundary.local import LocalOperator
from sobspec._galerkin.operator import Operator, Piece
from sobspec._galerkin.reduced import Reduced


def _on_edge(model: Model, condition: Condition) -> EndCondition:
    terms = ((model.unknowns.index(t.unknown), len(t.chain), t.scalar) for t in condition.terms)
    return EndCondition(condition.side, tuple((u, k, s if s.imag else s.real) for u, k, s in terms))


class Constraints:
    """Those of one model in one space. `axes` has the subspace of each axis that is in pieces."""

    def __init__(self, model: Model, space: Space) -> None:
        self.shape = (len(model.unknowns), *(frame.size for frame in space))
        self.axes: dict[int, Subspace] = {}
        self._kinds: dict[int, list[Any]] = {}  # by axis: equal for unknowns with one projection
        for axis, frame in enumerate(space):
            smoothness = model.domain.smoothness[axis]
            own = [_on_edge(model, c) for c in model.domain.essential if c.axis == axis]
            if found := subspace(frame, smoothness, own):
                self.axes[axis] = found
                self._kinds[axis] = [
                    (k, {(c.side, *(t[1:] for t in c.terms)) for c in own if c.terms[0][0] == u})
                    for u, k in enumerate(smoothness)
                ]

    def _along(self, f: Function, states: Array, axis: int) -> Array:
        """A map of arrays (..., unknowns, n), applied along one axis of states."""
        places = -len(self.shape), axis + 1 - len(self.shape)
        return np.moveaxis(f(np.moveaxis(states, places, (-2, -1))), (-2, -1), places)

    def confined(self, states: Array) -> Array:
        """P times states."""
        for axis, own in self.axes.items():
            states = states - self._along(own.excess, states, axis)
        return states

    def unlifted(self, states: Array) -> Array:
        """States less a smooth part, so that they meet the conditions with right sides of 0."""
        for axis, own in self.axes.items():
            states = states - self._along(own.lifted, states, axis)
        return states

    def restricted(self, operator: Operator) -> Operator:
        """P A P."""
        if len(self.shape) > 2:
            return Operator(self.shape, [self._restricted(piece) for piece in operator.pieces])
        reduced = Reduced.of(self.axes[0], _parts(operator))
        return LocalOperator(self.shape, reduced)

    def _restricted(self, piece: Piece) -> Piece:
        """Axis by axis, which keeps an operator that separates so."""
        (row, column, *_), outer, inner = piece, list(piece.factors), list(piece.inner)
        for axis, own in self.axes.items():
            after, before = own.projection(row), own.projection(column)
            factor, alike = outer[axis], self._kinds[axis][row] == self._kinds[axis][column]
            if factor is None:
                outer[axis] = None if alike else dense(after @ before)
            elif inner and (first := inner[axis]) is not None:
                outer[axis], inner[axis] = after @ factor, first @ before
            elif isinstance(factor, Piecewise) and alike:
                symmetry = Reduced.of(own, [(row, row, factor)])
                outer[axis] = symmetry.exactly(dense(after @ factor @ before))
            else:
                outer[axis] = dense(after @ factor @ before)
        return piece._replace(factors=tuple(outer), inner=tuple(inner))

    def beside(self, operator: Operator, value: float) -> Operator:
        """A restricted operator, plus the value times 1 − P along each axis."""
        if operator.reduced:
            return LocalOperator(self.shape, operator.reduced._replace(outside=value))
        pieces = []
        for axis, own in self.axes.items():
            for row in range(self.shape[0]):
                factors: list[Matrix | None] = [None] * (len(self.shape) - 1)
                factors[axis] = value * (np.eye(self.shape[axis + 1]) - dense(own.projection(row)))
                pieces.append(Piece(row, row, tuple(factors)))
        return Operator(self.shape, operator.pieces + pieces)

    def lifted(self, values: Sequence[tuple[int, int, Array]]) -> Array:
        """A smooth state with given values on the edges.

        Each is an axis, the number of a condition on it, and the series of its right side along
        the other axes, with a length of 1 along its own. Each axis adds what its edges still lack,
        within the constraints of those before. Values that disagree at a corner are thus spoilt
        only near it, and in the last modes, where the estimate sees it.
        """
        total: Any = np.zeros(self.shape)
        for axis, own in self.axes.items():
            shape = [self.shape[0], *[1] * (len(self.shape) - 1)]
            shape[axis + 1] = self.shape[axis + 1]
            part = -self._along(own.lifted, total, axis) if total.any() else total
            for number, series in (value[1:] for value in values if value[0] == axis):
                part = part + own.lifts[number].reshape(shape) * np.expand_dims(series, -len(shape))
            for earlier in (other for other in self.axes if other < axis):
                part = part - self._along(self.axes[earlier].excess, part, earlier)
            total = total + part
        return np.asarray(total)


def _parts(operator: Operator) -> list[tuple[int, int, Piecewise]]:
    found = [(piece.row, piece.column, piece.factors[0]) for piece in operator.pieces]
    assert all(isinstance(matrix, Piecewise | None) for _, _, matrix in found)
    return [(i, j, matrix) for i, j, matrix in found if isinstance(matrix, Piecewise)]
