"""The room that multipliers need in a box, where its edges would show no lack of it."""

from collections.abc import Callable
from math import comb, inf, prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sobspec._arrays import Array
from sobspec._equations.model import Model
from sobspec._equations.multipliers.dispersion import around_marks
from sobspec._equations.multipliers.operator import FourierMultiplier, multiplier
from sobspec._equations.semilinear import semilinear

_STENCIL = 12  # waves of a box, between whose middle two a symbol is interpolated
_HIDDEN = 100  # times the interpolation's own estimate: a greater error is none that the waves show
_NOISE = 1e-8  # of the symbol, as rounding may be where it is nearly 0/0
_OCTAVES = np.arange(-14, 12)  # of the spacings tried, from a symbol's length, which may be a guess
_UNEVEN = 0.9137  # on those, so that no wave falls on a round number, where a formula may be 0/0
_MOST_MARKS = 4000  # of a symbol, as a table has one for each sample
_GAP, _NEIGHBOURS = 1e3, 3  # a lobe is so many times higher than so many samples before it


def _is_hidden(symbol: Callable[[Array], Array], k: Array, spacing: float) -> Array:
    """Whether the symbol at each k is far from what waves with that spacing make of it.

    They lie on either side of k. Their differences of high order say how well they should do.
    """
    offsets = np.arange(_STENCIL) - (_STENCIL - 1) / 2
    lagrange = [prod(b / (b - a) for b in offsets if b != a) for a in offsets]
    values, exact = symbol(k[:, None] + spacing * offsets), symbol(k[:, None])[..., 0]
    order = _STENCIL - 2
    expected = np.abs(np.diff(values, order)).max(axis=-1) * comb(order, order // 2) / 4**order
    allowed = _HIDDEN * expected + _NOISE * np.abs(values).max(axis=-1)
    return np.asarray((np.abs(values @ lagrange - exact) > allowed).any(axis=0))


def _narrow_lines(operator: FourierMultiplier, axis: int) -> tuple[Array, Array]:
    """Places |k| along an axis, and for each a spacing of waves that cannot miss what is there.

    A box samples a symbol at its own waves. What those show of a feature wraps around the box, and
    is seen at its edges. What lies between them leaves no trace.
    """
    symbol, count = operator.symbol, len(operator.space.radii)
    side = np.unique(around_marks(operator, axis, _MOST_MARKS))
    if not (symbol and len(side)):
        return side, side
    # Each line runs along the axis, through 0 or through the first mark of every other.
    firsts = [np.append(marks, 0.0)[0] for marks in symbol.marks]
    others = np.outer(firsts, [0, 1, -1] if count > 1 else [0])[..., None, None]

    def on_lines(k: Array) -> Array:
        return symbol(*(k + 0 * others[0] if j == axis else others[j] for j in range(count)))

    spacings = np.full(len(side), inf)
    for spacing in _UNEVEN * symbol.lengths[axis].short * 2.0 ** _OCTAVES[::-1]:
        is_hidden = _is_hidden(on_lines, side, spacing) | _is_hidden(on_lines, -side, spacing)
        spacings[is_hidden] = spacing / 2
    return side[spacings < inf], spacings[spacings < inf]


class Lines:
    """The scales that a box needs, lest narrow lines in a symbol fall between its waves."""

    def __init__(self, model: Model) -> None:
        terms = [
            term for row in (*semilinear(model).constant, *(model.inertia or ())) for term in row
        ]
        values = {link.value for term in terms for link in term.chain if link.op == "multiplier"}
        self._lines = [
            [_narrow_lines(multiplier(value), axis) for value in values]
            for axis in range(len(model.coordinates))
        ]

    def least_scale(self, axis: int, band: float) -> float:
        """For waves up to that wave number."""
        spacings = (own[places <= band].min(initial=inf) for places, own in self._lines[axis])
        return float(1 / min(spacings, default=inf))


def _lobes(operator: FourierMultiplier, axis: int, level: float) -> tuple[float, float]:
    """How far to the left and to the right its kernel has a lobe above the level, or 0.

    A lobe lies behind a gap, over which it carries a function and leaves no trace.
    """
    offsets, heights = operator.envelope(axis) if operator.lengths else np.zeros((2, 0))
    found = []
    for distances in (-offsets, offsets):
        order = np.argsort(distances)[np.count_nonzero(distances <= 0) :]
        # Each point stands for its neighbours too, lest the zero of a wave pass for a gap.
        own = np.append(heights[order], [0.0] * _NEIGHBOURS)
        gaps = sliding_window_view(own, _NEIGHBOURS + 1).max(axis=1) if len(order) else own[:0]
        is_lobe = heights[order] > np.maximum(_GAP * np.minimum.accumulate(gaps), level)
        found.append(float(distances[order][is_lobe].max(initial=0.0)))
    return found[0], found[1]


def throws(model: Model, level: float) -> Array:
    """What the distant lobes of kernels add to a reach. A symbol's wrap around, and are seen."""
    found = np.zeros((len(model.coordinates), 4))
    for operator in {term.operator for term in model.exposed if term.operator.kernel}:
        for axis, row in enumerate(found):
            row[:2] = np.maximum(row[:2], _lobes(operator, axis, level))
    return found
