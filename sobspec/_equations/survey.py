"""Finding given functions on the line, wherever they sit and however wide they are."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from math import log
from typing import Any

import numpy as np

from sobspec._arrays import Array, Function
from sobspec._bases.pieces.span import LINE
from sobspec._equations.domain.whole import Domain
from sobspec._equations.features.landmarks import landmarks
from sobspec._equations.features.lengths import Lengths, lengths
from sobspec._errors import InputError
from sobspec._expressions import evaluate, show
from sobspec._expressions.tree import Node, names, walk

_SUBTRACT = (
    "Data must approach 0 faster than 1/√|x|, or on the line any finite limits. Subtract a fixed "
    "profile that behaves alike far out, and solve for the difference."
)
_TAME = "Subtract or divide by a fixed profile that grows alike, and solve for what is left."
_MOST_MARKS = (64, 6, 3)  # that get samples of their own, by dimension
# The ratio of the ends of a stretch far out, and a rise from one to the next that log|x| has.
_STRETCH, _RISEN = 1e-3, 1.15
_SLICES = 24
# Offsets from a mark, by dimension: the least and the greatest in the functions' shortest length,
# and the ratio of neighbours, for formulas and for callables.
_OFFSETS = ((1e-7, 1e14, 1.3, 1.02), (1e-3, 1e7, 1.4, 1.08), (3e-2, 1e4, 1.8, 1.3))
_ALIKE = 64.0  # lengths are rounded to a power of this, so that like problems share their offsets


def sample(node: Node, variables: Mapping[str, Any]) -> Array:
    """A known function's values, with a point such as 0 in sin(x)/x taken from beside it."""
    values = np.asarray(evaluate(node, variables))
    if not np.isfinite(values).all():
        beside = {name: x * (1 + 4e-16) + 1e-100 for name, x in variables.items()}
        values = np.where(np.isfinite(values), values, evaluate(node, beside))
    return values


def _rounded(own: Lengths | None) -> Lengths:
    return Lengths(*(_ALIKE ** round(log(length, _ALIKE)) for length in own or ()))


@lru_cache(maxsize=64)
def _offsets(own: Lengths, dimensions: int, opaque: bool) -> Array:
    """The part of one geometric sequence from within the shortest length to beyond the longest."""
    inner, outer, *ratios = _OFFSETS[dimensions - 1]
    ratio, outer = ratios[opaque], max(outer * own.short, outer**0.5 * own.long)
    inner *= ratio ** round(log(own.short, ratio))
    side = np.exp(np.arange(np.log(inner), np.log(outer), np.log(ratio)))
    side = np.concatenate([inner * np.array([1e-6, 1e-4, 1e-3, 1e-2, 1e-1]), side])
    return np.concatenate([-side[::-1], [0.0], side])


def _around(marks: Array, offsets: Array, most: int) -> Array:
    """Samples that close in on each mark, or on evenly chosen ones if they are too many."""
    chosen = marks.tolist()
    if len(marks) > most:
        chosen = marks[np.linspace(0, len(marks) - 1, most).astype(int)].tolist()
    gaps = [np.inf, *((b - a) / 2 for a, b in pairwise(chosen)), np.inf]
    parts = [
        mark + offsets[slice(*offsets.searchsorted((-before, after), "right"))]
        for mark, (before, after) in zip(chosen, pairwise(gaps), strict=True)
    ]
    x = np.concatenate(parts)
    return np.union1d(x, marks) if len(marks) > most else x[np.append(True, x[1:] > x[:-1])]


def sample_axis(nodes: Sequence[Node], name: str, edges: Sequence[float] = ()) -> Array:
    """The points at which a `Survey` samples functions of one coordinate."""
    marks = np.array(sorted({0.0, *edges, *landmarks(nodes, name)}))
    offsets = _offsets(_rounded(lengths(nodes, name)), 1, _is_opaque(nodes))
    return _around(marks, offsets, _MOST_MARKS[0])


def _is_opaque(nodes: Sequence[Node]) -> bool:
    parts = (part for node in nodes for part in walk(node))
    return any(part.op == "python" and not hasattr(part.value, "marks") for part in parts)


class Survey:
    """Functions sampled on a tensor grid that is fine wherever they may have a feature.

    Refuses functions that are not finite or not square-integrable: on the `domain`, if any.
    """

    def __init__(
        self,
        nodes: Sequence[Node],
        coordinates: Sequence[str],
        key: str,
        domain: Domain | None = None,
    ) -> None:
        self.nodes, self.coordinates, self.key, self._domain = nodes, coordinates, key, domain
        self._spans = domain.spans if domain else [LINE] * len(coordinates)
        self.marks = [
            np.unique(
                np.clip([0.0, *landmarks(nodes, name), *map(span.end, span.sides)], *span[:2])
            )
            for name, span in zip(coordinates, self._spans, strict=True)
        ]
        self.opaque = opaque = _is_opaque(nodes)
        self._lengths = [_rounded(lengths(nodes, name)) for name in coordinates]
        self.axes = self._axes()
        values = self._raw(np.ix_(*self.axes))
        if opaque and len(coordinates) > 1 and (summits := self._summits(values)):
            self.marks = [
                np.union1d(m, x)
                for m, x in zip(self.marks, zip(*summits, strict=True), strict=True)
            ]
            self.axes = self._axes()
            values = self._raw(np.ix_(*self.axes))
        if not np.isfinite(values).all():
            values = self._without_overflow(values)
        self.values = values
        self.real = values.dtype.kind != "c"
        self.height = np.abs(values)
        self.peak = float(self.height.max())
        for axis in range(len(coordinates) if self.peak else 0):
            self._require_square_integrable(axis)

    def _axes(self) -> list[Array]:
        dimensions = len(self.coordinates)
        axes = [
            _around(marks, _offsets(own, dimensions, self.opaque), _MOST_MARKS[dimensions - 1])
            for marks, own in zip(self.marks, self._lengths, strict=True)
        ]
        return [self._domain.samples(*pair) for pair in enumerate(axes)] if self._domain else axes

    def _name(self, node: Node) -> str:
        """What a message calls a function. Any but an initial value has been rearranged."""
        return show(node) if self.key.startswith("initial") else "the part without unknowns"

    def _summits(self, values: Array) -> list[list[float]]:
        """The tops of bumps that the samples have only glimpsed, found by closing in on them."""
        height = np.nan_to_num(np.abs(values), posinf=0.0).max(axis=0)
        glimpsed = height > 0
        for axis in range(height.ndim):
            before, after = np.roll(height, 1, axis), np.roll(height, -1, axis)
            glimpsed &= (height >= np.maximum(before, after)) & (
                height > 1.2 * np.minimum(before, after)
            )
        found = []
        for index in np.argwhere(glimpsed)[np.argsort(-height[glimpsed])][
            : _MOST_MARKS[height.ndim - 1] - 1
        ]:
            box = [
                x[[max(k - 1, 0), min(k + 1, len(x) - 1)]]
                for x, k in zip(self.axes, index, strict=True)
            ]
            for _ in range(6):
                zoom = [np.linspace(ends[0], ends[1], 9) for ends in box]
                top = np.unravel_index(
                    np.abs(self(*np.ix_(*zoom))).max(axis=0).argmax(), (9,) * len(box)
                )
                box = [
                    x[k] + (x[1] - x[0]) * np.array([-1, 1]) for x, k in zip(zoom, top, strict=True)
                ]
            found.append([float(ends.mean()) for ends in box])
        return found

    def _raw(self, points: Sequence[Array]) -> Array:
        variables = dict(zip(self.coordinates, points, strict=True))
        shape = np.broadcast(*points).shape
        parts = [sample(node, variables) for node in self.nodes]
        values = np.empty((len(parts), *shape), np.result_type(float, *parts))
        for row, part in zip(values, parts, strict=True):
            row[...] = part
        return values

    def __call__(self, *points: Array) -> Array:
        """The functions, along a new first axis, at points that broadcast together."""
        values = self._raw(points)
        values[~np.isfinite(values)] = 0
        return values

    def _without_overflow(self, values: Array) -> Array:
        """Zero where a function that has decayed overflows, as sinh(x)/cosh(x)² does."""
        bad = ~np.isfinite(values)
        values = np.where(bad, 0, values)
        large = np.abs(values) > 1e-15 * np.abs(values).max()
        near = np.ones_like(bad)  # the box around all that is large
        for x in np.ix_(*self.axes) if large.any() else ():
            inside = np.broadcast_to(x, large.shape)[large]
            margin = 0.3 * np.ptp(inside)
            near &= (x >= inside.min() - margin) & (x <= inside.max() + margin)
        for row, node in enumerate(self.nodes):
            if np.abs(values[row]).max() > 1e100:
                raise InputError(
                    f"{self._name(node)} grows without bound, so it is not square-integrable.",
                    f"Check the signs in its exponents. {_TAME}",
                    self.key,
                )
            wrong = (bad & near)[row]
            if wrong.any():
                index = np.argwhere(wrong)[wrong.sum() // 2]
                place = ", ".join(
                    f"{name} = {x[k]:.4g}"
                    for name, x, k in zip(self.coordinates, self.axes, index, strict=True)
                )
                raise InputError(
                    f"{self._name(node)} is not finite near {place}.",
                    "Define it on the whole line, for instance with where(condition, value, 0).",
                    self.key,
                )
        return values

    def envelope(self, axis: int) -> Array:
        """The largest modulus at each sample of one axis."""
        return np.asarray(self.height.max(tuple({*range(self.height.ndim)} - {axis + 1})))

    def _require_square_integrable(self, axis: int) -> None:
        x, name = self.axes[axis], self.coordinates[axis]
        height = self.envelope(axis) / self.peak
        top = int(height.argmax())
        singular = any(
            0 < top + 2 * side < len(x) - 1
            and abs(x[top + side] - x[top]) < 1e-12 * (self._lengths[axis].short + abs(x[top]))
            and 0 < 3 * height[top + 5 * side] < height[top + 2 * side]
            for side in (-1, 1)
            if 5 < top < len(x) - 6
        )
        span = self._spans[axis]
        if span.sides and top in [(0, len(x) - 1)[side] for side in span.sides]:
            # At an edge there is one side to look at: a pole keeps rising over the last decades.
            distances = np.abs(x - span.end(bool(top)))
            farther = height[distances > 1e3 * distances[top]]
            close = distances[top] < 1e-6 * min(self._lengths[axis].short, span.high - span.low)
            singular = close and len(farther) > 0 and 3 * farther.max() < 1
        if singular:
            raise InputError(
                f"the data are unbounded near {name} = {x[top]:.4g}.",
                "Smooth the singularity: the tolerance is relative to the largest value.",
                self.key,
            )
        if not (height[0] or height[-1] or height[1] or height[-2]):
            return
        density = height * height * np.abs(x - x[len(x) // 2])  # the mass in a decade of x
        density = density * (x / self._lengths[axis].long) ** max(span.dimension - 1, 0)
        ends = (slice(-4, None), "∞", span.high), (slice(4), "−∞", span.low)
        for end, limit, place in ends:
            if np.isinf(place) and density[end].max() > 0.05 * density.max():
                far = np.moveaxis(self.values, axis + 1, -1)[..., end].reshape(-1, 4)
                row = int(np.abs(far).max(axis=1).argmax())
                level = np.allclose(far[row], far[row, 0], rtol=1e-3, atol=0)
                does = f"tends to {far[row, 0]:.3g}" if level else "does not decay fast enough"
                grows = not level and _keeps_rising(x / x[-1 if end.start else 0], height)
                does = "grows without bound" if grows else does
                raise InputError(
                    f"{self._name(self.nodes[row * len(self.nodes) // len(far)])} {does} as "
                    f"{name} → {limit}, so it is not square-integrable.",
                    _TAME if grows else _SUBTRACT,
                    self.key,
                )

    def slices(self, axis: int) -> Function:
        """The functions along lines parallel to one axis that between them show their variety."""
        if len(self.axes) == 1:
            return self
        table = np.moveaxis(self.values, axis + 1, -1)
        rest = table.reshape(-1, table.shape[-1]) / self.peak
        rows = np.flatnonzero(np.abs(rest).max(axis=1) > 1e-14)
        rest = rest[rows]
        chosen: list[int] = []
        while len(chosen) < _SLICES:  # elimination with complete pivoting
            row, column = np.unravel_index(np.abs(rest).argmax(), rest.shape)
            if abs(rest[row, column]) < 1e-13:
                break
            chosen.append(rows[row])
            rest = rest - np.outer(rest[:, column] / rest[row, column], rest[row])
        function, *index = np.unravel_index(np.array(chosen), table.shape[:-1])
        others = [x for k, x in enumerate(self.axes) if k != axis]
        fixed = [x[k][:, None] for x, k in zip(others, index, strict=True)]
        return lambda x: self(*fixed[:axis], x, *fixed[axis:])[function, np.arange(len(chosen))]


def _keeps_rising(shares: Array, heights: Array) -> bool:
    """Whether a function is higher in the last stretch of the way out than in the one before."""
    outer, inner = ((shares > _STRETCH**k) & (shares <= _STRETCH ** (k - 1)) for k in (1, 2))
    return bool(heights[outer].max() > _RISEN * heights[inner].max(initial=0.0))


def at_time(node: Node, t: float) -> Node:
    """A known function at one time."""
    if "t" not in names(node):
        return node
    if node.op == "name":
        return Node("number", (), t)
    node = Node(node.op, tuple(at_time(part, t) for part in node.args), node.value)
    if node.args and not names(node):
        return Node("number", (), np.asarray(evaluate(node, {})).item() + 0.0)
    return node
