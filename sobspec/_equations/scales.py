"""A problem's own length along each axis and its own size, which stand in for the user's units."""

from collections.abc import Sequence
from functools import cached_property
from math import isfinite

import numpy as np

from sobspec._bases.pieces.span import LINE, Span
from sobspec._equations.balance import balance, layer
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.features.lengths import Lengths, lengths
from sobspec._equations.terms import Term
from sobspec._expressions import evaluate
from sobspec._expressions.tree import Node

# In lengths: places of no special meaning, near and far, at which expressions are tried.
TRIAL = np.array([-31.7, -2.3, -0.61, 0.17, 0.83, 3.1, 27.3])
_ROUNDING = 1e-13  # of a place: a narrower width comes from the rounding of a distance to it


class Scales:
    """Found when first asked for, from the initial values, the linear terms and the `rest`.

    A problem without any length looks the same in all units, so 1 serves. Its time is the duration
    of the run, or the size of its terms on a state.
    """

    def __init__(
        self,
        coordinates: Sequence[str],
        rows: Sequence[Sequence[Term]],
        rest: Sequence[Node],
        initial: Sequence[Node],
        start: float,
        spans: Sequence[Span] = (),
        guess: Sequence[Node] = (),
    ) -> None:
        self._spans = spans or [LINE] * len(coordinates)
        self._coordinates, self._rows, self._rest = coordinates, rows, rest
        self._initial, self._start, self._guess = initial, start, guess

    @cached_property
    def features(self) -> list[Lengths | None]:
        """Along each axis, the lengths of the coefficients and the sources."""
        factors = [node for row in self._rows for term in row for node in term.factors]
        return [lengths([*factors, *self._rest], name) for name in self._coordinates]

    @cached_property
    def lengths(self) -> list[float]:
        """Along each axis, the width of the data, or else of states near 0, or else of features.

        None is longer than its interval. A half-line without any has the width of its edge's layer,
        or that of the guess at a stationary state.
        """
        pairs = zip(self._coordinates, self._spans, strict=True)
        found, origin = [], {name: float(np.clip(0.0, *span[:2])) for name, span in pairs}
        for axis, (name, span) in enumerate(zip(self._coordinates, self._spans, strict=True)):
            data, whole = lengths(self._initial, name), span.high - span.low
            width = data.short if data else self._balance(origin, axis)
            default = whole if isfinite(whole) else abs(origin[name]) or Lengths().short
            if span.sides and not isfinite(whole):
                guessed = lengths(self._guess, name) or Lengths(default)
                default = layer(self._rows, self._rest, name) or guessed.short
            found.append(min(width or (self.features[axis] or Lengths(default)).short, whole))
        return found

    def _balance(self, place: dict[str, float], axis: int) -> float | None:
        spans = dict(zip(self._coordinates, self._spans, strict=True))
        width = balance(self._rows, place, name := self._coordinates[axis], spans)
        return width if width and width > _ROUNDING * abs(place[name]) else None

    def widths(self, place: Sequence[float]) -> list[float]:
        """Along each axis, the width of the states that the equation may hold around a place."""
        point = dict(zip(self._coordinates, place, strict=True))
        return [
            min(self._balance(point, k) or self.lengths[k], span.high - span.low)
            for k, span in enumerate(self._spans)
        ]

    def span(self, axis: int) -> Lengths:
        """The least and the greatest of all the lengths along an axis."""
        known = [self.lengths[axis], *(self.features[axis] or ())]
        return Lengths(min(known), max(known))

    @cached_property
    def size(self) -> float:
        """About the largest modulus of the initial values."""
        axes = [
            np.add.outer(np.append(landmarks(self._initial, name)[:1], 0.0), length * TRIAL).ravel()
            for name, length in zip(self._coordinates, self.lengths, strict=True)
        ]
        axes = list(map(Span.inside, self._spans, axes, self.lengths))
        points = dict(zip(self._coordinates, np.ix_(*axes), strict=True))
        moduli = [np.abs(evaluate(node, {**points, "t": self._start})) for node in self._initial]
        return float(max((np.nan_to_num(m, posinf=0.0).max() for m in moduli), default=0)) or 1.0
