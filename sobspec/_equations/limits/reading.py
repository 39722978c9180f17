"""Reading off what a known function does far out on the line."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sobspec._arrays import EPS, Array
from sobspec._bases.pieces.span import Span
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.features.lengths import LONGEST, Lengths, lengths
from sobspec._equations.model import magnitude_of
from sobspec._expressions import evaluate
from sobspec._expressions.algebra import apply
from sobspec._expressions.text.printing import Disguised
from sobspec._expressions.tree import Node, number

INFINITY = {-1: "−∞", 1: "∞"}  # by side

# A function that plainly vanishes falls to this share from each of these places to the next, as
# 1/x^0.2 does. The last is beyond any length in any units, and the first below most overflows.
_FARTHEST, _FALLEN = np.array([1e15, 1e25, 1e20 * LONGEST]), 1e-2
# The way out: in steps of this ratio, so that a formula has settled by the last few samples before
# it overflows, and so far that 1/x is below rounding.
_RATIO, _REACH, _LAST = 1.5, 1e20, 4
_LEVEL = 1e-9  # the most by which the last samples of a function with a limit differ, relatively
_CANCELLING = 1e4  # times its value: the terms of a function that still has 12 digits
_ZERO = 8 * EPS  # of a function's height: a smaller limit is the rounding of 0, as cos(π/2) is


def plainly_vanishes(
    node: Node, name: str, variables: Mapping[str, Any], sides: Sequence[int] = (-1, 1)
) -> bool:
    """A quick test that passes most functions which tend to 0 on these sides, and no others.

    The values of the other `variables` broadcast against two last axes of length 1.
    """
    x = np.multiply.outer(sides, _FARTHEST)
    sizes = evaluate(magnitude_of(node), {**variables, name: x}) + 0 * x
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


def uncancelled(node: Node, name: str, sides: Sequence[int], span: Span) -> Node:
    """A function that is held at its limits where its terms have grown and only round to them.

    So max(eˣ − 1, 0) − max(eˣ − 2, 0) stays 1, although floating point makes it 0 beyond x = 37.
    """
    held, terms = node, magnitude_of(node)
    for side in sides:
        x = way_out([node], name, side, span)
        values, sizes = (evaluate(part, {name: x}) + 0 * x for part in (node, terms))
        exact = np.cumprod(sizes <= _CANCELLING * np.abs(values)).astype(bool)
        if (last := limit_of(values[exact], 0.0)) and not exact[last_finite(sizes)].all():
            # The first sample of the last stretch that is level has the least rounding.
            level = np.abs(values[exact] - last) <= _ZERO * sizes[exact][-1]
            first = len(level) - int(np.cumprod(level[::-1]).sum())
            beyond = apply(">" if side > 0 else "<", Node("name", (), name), number(x[first]))
            held = Node("python", (held, terms, beyond), _Held(values[first].item()))
    return held


class _Held(Disguised):
    """The limit in place of values that differ from it by the rounding of their terms."""

    def __init__(self, limit: complex) -> None:
        self._limit = limit

    def __call__(self, values: Any, sizes: Any, beyond: Any) -> Any:
        differs = np.abs(values - self._limit) > _ZERO * sizes
        return np.where(np.logical_and(beyond, ~differs), self._limit, values)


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
