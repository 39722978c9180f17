"""Wave numbers that show every valley of the multipliers in an equation."""

from collections.abc import Sequence

import numpy as np

from sobspec._arrays import Array
from sobspec._equations.multipliers.operator import FourierMultiplier

# By dimension, the most samples on a half-axis: even ones for each multiplier, and geometric ones.
_EVEN, _GEOMETRIC = (4000, 60, 8), (400, 60, 14)
_SPAN = 1e-2, 1e4  # of the latter, in the problem's own wave number
_REACH, _STEP = 4.0, 0.5  # of the former: over a kernel's shortest length, and over its longest
# A formula may be 0/0 at a mark or at 0. Samples keep off by a share of the mark, or of its length.
_OFF, _AT_ORIGIN = 1e-7, 1e-3
_BESIDE = np.array([0.1, 0.7, 2.0])  # in a symbol's shortest length: samples on each side of a mark


def around_marks(operator: FourierMultiplier, axis: int, most: int) -> Array:
    """The places k > 0 where a symbol may be narrow or rough, with some beside and between them."""
    if not (operator.symbol and (operator.lengths or len(operator.symbol.marks[axis]))):
        return np.empty(0)
    marks, short = operator.symbol.marks[axis], operator.symbol.lengths[axis].short
    marks = np.append(0.0, marks[marks > _AT_ORIGIN * short][:: 1 + len(marks) // most])
    beside = marks[:, None] + short * np.append(_BESIDE, -_BESIDE)
    places = np.abs(np.concatenate([marks[1:], (marks[1:] + marks[:-1]) / 2, beside.ravel()]))
    return np.asarray(places[places > _AT_ORIGIN * short] * (1 + _OFF))


def wave_vectors(operators: Sequence[FourierMultiplier], lengths: Sequence[float]) -> Array:
    """A grid of them, of shape (samples, axes), for a problem with those lengths."""
    axes, even = [], _EVEN[len(lengths) - 1]
    for axis, length in enumerate(lengths):
        parts = [np.geomspace(*_SPAN, _GEOMETRIC[len(lengths) - 1]) / length]
        for operator in operators:
            parts.append(around_marks(operator, axis, even // 4))
            if operator.lengths:
                short, long = operator.lengths[axis]
                count = min(int(_REACH / _STEP * long / short), even)
                parts.append(np.linspace(0, _REACH / short, count))
        side = np.concatenate([[0.0], *parts]) * (1 + _OFF)
        axes.append(np.union1d(side, -side))
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))
