"""Wave numbers that show every valley and every narrow line of a multiplier's symbol."""

from collections.abc import Callable, Sequence
from math import comb, inf, prod

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.multipliers.operator import FourierMultiplier

# By dimension, the most samples on a half-axis: even ones for each multiplier, and geometric ones.
_EVEN, _GEOMETRIC = (4000, 60, 8), (400, 60, 14)
_SPAN = 1e-2, 1e4  # of the latter, in the problem's own wave number
_REACH, _STEP = 4.0, 0.5  # of the former: over a kernel's shortest length, and over its longest
_BESIDE = np.array([0.1, 0.7, 2.0])  # in a symbol's shortest length: samples on each side of a mark

_STENCIL = 12  # waves of a box, between whose middle two a symbol is interpolated
_HIDDEN = 100  # times the interpolation's own estimate: a greater error is none that the waves show
_NOISE = 1e-11  # of the symbol
_OCTAVES = np.arange(-4, 12)  # of the spacings that are tried, above a symbol's shortest length


def _around_marks(operator: FourierMultiplier, axis: int, most: int) -> Array:
    """The places k ≥ 0 where a symbol may be narrow or rough, with some beside and between them."""
    if not operator.symbol:
        return np.empty(0)
    marks = np.append(0.0, operator.symbol.marks[axis])
    marks = marks[:: 1 + len(marks) // most]
    beside = marks[:, None] + operator.symbol.lengths[axis].short * np.append(_BESIDE, -_BESIDE)
    return np.asarray(abs(np.concatenate([marks, (marks[1:] + marks[:-1]) / 2, beside.ravel()])))


def wave_vectors(operators: Sequence[FourierMultiplier], lengths: Sequence[float]) -> Array:
    """A grid of them, of shape (samples, axes), for a problem with those lengths."""
    axes, even = [], _EVEN[len(lengths) - 1]
    for axis, length in enumerate(lengths):
        parts = [np.geomspace(*_SPAN, _GEOMETRIC[len(lengths) - 1]) / length]
        for operator in operators:
            if operator.lengths:
                short, long = operator.lengths[axis]
                count = min(int(_REACH / _STEP * long / short), even)
                parts += [np.linspace(0, _REACH / short, count)]
                parts += [_around_marks(operator, axis, even // 4)]
        side = np.concatenate([[0.0], *parts])
        axes.append(np.union1d(side, -side))
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))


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


def narrow_lines(operator: FourierMultiplier, axis: int) -> tuple[Array, Array]:
    """Places |k| along an axis, and for each a spacing of waves that cannot miss what is there.

    A box samples a symbol at its own waves. What those show of a feature wraps around the box, and
    is seen at its edges. What lies between them leaves no trace.
    """
    symbol, count = operator.symbol, len(operator.space.radii)
    if not (symbol and operator.lengths):
        return np.empty(0), np.empty(0)
    side = np.unique(_around_marks(operator, axis, _EVEN[0]))
    # Each line runs along the axis, through 0 or through the first mark of every other.
    firsts = [np.append(marks, 0.0)[0] for marks in symbol.marks]
    others = np.outer(firsts, [0, 1, -1] if count > 1 else [0])[..., None, None]

    def on_lines(k: Array) -> Array:
        return symbol(*(k + 0 * others[0] if j == axis else others[j] for j in range(count)))

    spacings = np.full(len(side), inf)
    for spacing in symbol.lengths[axis].short * 2.0 ** _OCTAVES[::-1]:
        is_hidden = _is_hidden(on_lines, side, spacing) | _is_hidden(on_lines, -side, spacing)
        spacings[is_hidden] = spacing / 2
    return side[spacings < inf], spacings[spacings < inf]
