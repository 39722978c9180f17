"""Reading off what a known function does far out on the line."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sobspec._arrays import EPS, Array
from sobspec._bases.pieces.span import Span
from sobspec._equations.landmarks import landmarks
from sobspec._equations.lengths import LONGEST, Lengths, lengths
from sobspec._expressions import evaluate
from sobspec._expressions.tree import Node

INFINITY = {-1: "−∞", 1: "∞"}  # by side

# A function that plainly vanishes falls to this share from each of these places to the next, as
# 1/x^0.2 does. The last is beyond any length in any units, and the first below most overflows.
_FARTHEST, _FALLEN = np.array([1e15, 1e25, 1e20 * LONGEST]), 1e-2
# The way out: in steps of this ratio, so that a formula has settled by the last few samples before
# it overflows, and so far that 1/x is below rounding.
_RATIO, _REACH, _LAST = 1.5, 1e20, 4
_LEVEL = 1e-9  # the most by which the last samples of a function with a limit differ, relatively
_ZERO = 8 * EPS  # of a function's height: a smaller limit is the rounding of 0, as cos(π/2) is


def plainly_vanishes(
    node: Node, name: str, variables: Mapping[str, Any], sides: Sequence[int] = (-1, 1)
) -> bool:
    """A quick test that passes most functions which tend to 0 on these sides, and no others.

    The values of the other `variables` broadcast against two last axes of length 1.
    """
    x = np.multiply.outer(sides, _FARTHEST)
    sizes = np.abs(evaluate(node, {**variables, name: x})) + 0 * x
    return bool((sizes[..., 1:] <= _FALLEN * sizes[..., :-1]).all() and np.isfinite(sizes).all())


def way_out(nodes: Iterable[Node], name: str, side: int, span: Span) -> Array:
    """Points from the outermost landmark of some functions towards infinity on one side."""
    nodes = list(nodes)
    own, marks = lengths(nodes, name) or Lengths(), landmarks(nodes, name)
    marks = np.append(marks, [span.end(edge) for edge in span.sides])
    offsets = own.short * _RATIO ** np.arange(
        np.log(_REACH * own.long / own.short) / np.log(_RATIO)
    )
    return np.asarray(side * (max(side * marks, default=0.0) + offsets))


def last_finite(values: Array) -> Array:
    """The positions of the last few finite samples on the way out."""
    return np.flatnonzero(np.isfinite(values))[-_LAST:]


def limit_of(values: Array, height: float) -> complex | None:
    """The limit that samples on the way out show, if any, for a function of about this height."""
    last = values[last_finite(values)]
    if len(last) < _LAST:
        return None
    sizes = np.abs(last)
    if sizes.max() <= _ZERO * height and sizes[-1] <= max(sizes[0], EPS * height):
        return 0.0
    return last[-1].item() if np.abs(last - last[-1]).max() <= _LEVEL * sizes[-1] else None
