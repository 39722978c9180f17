"""The family of an axis made of pieces."""

from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from itertools import pairwise
from math import ceil, inf, isfinite
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array, Function, product
from sobspec._bases import panels
from sobspec._bases.family import Family
from sobspec._bases.frame import Frame
from sobspec._bases.matrices.band import Matrix
from sobspec._bases.matrices.piecewise import Piecewise
from sobspec._bases.pieces.polynomials import Shape
from sobspec._bases.pieces.radial import RadialWaves
from sobspec._bases.tables import table
from sobspec._bases.waves import Waves

FEWEST = 4  # functions that every piece gets before any gets more
_FEW_PIECES = 4  # for which one table of all the functions is faster than a table for each piece
_NODE_STEP = 4  # a piece's number of nodes is a multiple of this, so that few tables serve
_SLACK = 1e-12  # of a piece: a point this far beyond an end of the axis is rounding, and is on it
# The power of the distance that takes a pole out of a coefficient. It is two more than the
# strongest pole has, since the distance itself is rounded unless the pole is at 0.
_SOFTENING = 4
_SPARE = 20  # functions that a piece needs for a wave, beyond one for every two radians


class Plan(NamedTuple):
    """The plain data that make a chain. All lengths are in its variable y."""

    joints: tuple[float, ...]  # the ends of the finite pieces, ascending
    tails: tuple[float, float]  # the scale of the half-line on either side, or 0 if there is none
    counts: tuple[int, ...]  # of functions in each piece, at the size that it was planned for
    periodic: bool = False
    power: int = 0  # integrals have the weight factor · y^power
    factor: float = 1.0
    poles: tuple[int, ...] = ()  # the sides at whose end a coefficient may be infinite


class Piece(NamedTuple):
    """The functions height · φ_j(z) of a shape, where y = origin + step · z, from low to high."""

    shape: Shape
    origin: float
    step: float
    height: float
    low: float
    high: float

    def trace(self, side: int, order: int, n: int) -> Array:
        """A derivative of the first n functions at the lower or the upper end."""
        row = self.height * self.shape.at_end(side if self.step > 0 else 1 - side, n)
        for _ in range(order):
            row = row @ self.shape.derivative(n) / self.step
        return row


class Chain(Family):
    """Legendre polynomials on each of some intervals, and Laguerre functions on the half-lines.

    Each function vanishes outside its piece, so a series may jump or kink at the joints and still
    converge spectrally. `subspace` picks the series that are continuous there.

    The pieces take turns in the order of the functions, which is aligned at their highest degrees.
    So the last functions are the last of every piece, and more functions go to all pieces alike.
    """

    name = "pieces"
    real = broken = interpolatory = True
    density = 1.5  # Gauss's rule then integrates a quadratic term of polynomials exactly

    def __init__(self, plan: Plan) -> None:
        self.plan, self.strands, self.joints = plan, len(plan.counts), plan.joints
        (left, right), first, last = plan.tails, plan.joints[0], plan.joints[-1]
        spans = [(-inf, first, first, -left)] * bool(left)
        spans += [(a, b, (a + b) / 2, (b - a) / 2) for a, b in pairwise(plan.joints)]
        spans += [(last, inf, last, right)] * bool(right)
        self.pieces = [self._piece(*span) for span in spans]
        self.ends, self.wraps = (spans[0][0], spans[-1][1]), plan.periodic
        self.fast_transform = self.strands > _FEW_PIECES
        # The pieces before and after each joint.
        self.junctions = list(pairwise(range(len(spans)))) + [(len(spans) - 1, 0)] * plan.periodic

    def _piece(self, low: float, high: float, origin: float, step: float) -> Piece:
        power = self.plan.power
        shape = Shape(not isfinite(high - low), power, origin / step if power else 0.0)
        height = (abs(step) * self.plan.factor * (origin + step) ** power) ** -0.5
        return Piece(shape, origin, step, height, low, high)

    def describe(self) -> Mapping[str, Any]:
        return {"family": self.name, **self.plan._asdict()}

    @lru_cache(maxsize=256)  # noqa: B019 (chains are shared, and small)
    def slots(self, n: int) -> list[Array]:
        """For each piece, where its functions are among the first n, by rising degree."""
        counts = np.array(self.plan.counts)
        degrees = np.arange(counts.max() + ceil(max(n - counts.sum(), 0) / len(counts)))[:, None]
        ranks = np.where(degrees < FEWEST, degrees - counts.max() - FEWEST, degrees - counts)
        owners = (
            np.lexsort((np.indices(ranks.shape)[1].ravel(), ranks.ravel()))[:n] % ranks.shape[1]
        )
        return [np.flatnonzero(owners == p) for p in range(len(counts))]

    def _parts(self, n: int) -> Iterator[tuple[Piece, Array]]:
        return zip(self.pieces, self.slots(n), strict=True)

    def padded(self, n: int, reach: int) -> int:
        return max(n, sum(self.plan.counts) * bool(reach)) + reach * self.strands

    def fast_length(self, q: int) -> int:
        return q

    def measure(self, y: Array) -> Array | float:
        return np.asarray(self.plan.factor * y**self.plan.power)

    def softening(self, y: Array) -> Array | float:
        factor: Array | float = 1.0
        for side in self.plan.poles:
            distance = np.abs(y - self.ends[side])
            factor = factor * (distance / (distance + abs(self.pieces[-side].step))) ** _SOFTENING
        return factor

    def trace(self, piece: int, side: int, order: int, n: int) -> Array:
        """A derivative of all n functions at one end of one piece, from inside it."""
        row, slot = np.zeros(n), self.slots(n)[piece]
        row[slot] = self.pieces[piece].trace(side, order, len(slot))
        return row

    def at_end(self, side: int, n: int) -> Array:
        return self.trace(-side, side, 0, n)

    def delta(self, side: int, n: int) -> Matrix:
        row = self.at_end(side, n)[None]
        weighted = row.T * self.measure(np.array(self.ends[side]))
        return Piecewise.outer(self.slots(n), weighted, row)

    @table
    def derivative(self, n: int) -> Piecewise:
        """The derivative of a distribution: at a joint, the jump times a delta.

        A function that jumps there itself is tested by the mean of its two values. So the matrix
        is exact whenever one of the two functions is continuous, which gives the weak form in H¹.
        """
        blocks = [p.shape.derivative(len(slot)) / p.step for p, slot in self._parts(n)]
        means, jumps = np.zeros((2, len(self.junctions), n))
        for k, (before, after) in enumerate(self.junctions):
            left, right = self.trace(before, 1, 0, n), self.trace(after, 0, 0, n)
            means[k] = (left + right) / 2 * self.measure(np.array(self.pieces[after].low))
            jumps[k] = right - left
        return Piecewise(self.slots(n), blocks, means.T, jumps)

    @table
    def monomial(self, power: int, order: int, n: int) -> Matrix:
        size = self.padded(n, power)
        blocks = [
            np.linalg.matrix_power(
                p.origin * np.eye(len(slot)) + p.step * p.shape.position(len(slot)), power
            )
            for p, slot in self._parts(size)
        ]
        matrix = Piecewise(self.slots(size), blocks)
        for _ in range(order):
            matrix = matrix @ self.derivative(size)
        return matrix.block(slice(0, n))

    @lru_cache(maxsize=8)  # noqa: B019
    def _radial_waves(self, n: int) -> Waves:
        return RadialWaves(self, self.slots(n), self.plan.power + 1, partial(self._lengthened, n))

    def _lengthened(self, n: int, reach: float, end: float, band: float) -> tuple[Family, Array]:
        """A chain with finite pieces up to the reach and the end, in place of the half-line."""
        joints, own = (*self.joints, reach, end), [len(slot) for slot in self.slots(n)]
        # exp(−z/2) on (0, Z) takes about 4√Z polynomials.
        own[-1] = 2 * own[-1] + ceil(4 * ((reach - joints[-3]) / self.plan.tails[1]) ** 0.5)
        waves = [ceil(band * (b - a) / 2) + _SPARE for a, b in pairwise(joints)]
        counts = tuple(map(max, zip([*own, 0], waves, strict=True)))
        longer = Chain(self.plan._replace(joints=joints, tails=(0.0, 0.0), counts=counts, poles=()))
        trace = partial(longer.trace, order=0, n=sum(counts))
        return longer, np.array([trace(b, 0) - trace(a, 1) for a, b in longer.junctions])

    def waves(self, n: int, within: float = inf) -> Waves | None:
        """As a radius, if it runs from 0 to infinity."""
        return self._radial_waves(n) if self.ends == (0, inf) else None

    @table
    def integrals(self, n: int) -> Array:
        y, weights = panels.rule(self.edges(n))
        return self.moments(weights * self.measure(y), y, n)

    def _tables(self, y: Array, n: int) -> Iterator[tuple[Array, Array, Array]]:
        """For each piece with points in it: its slot, which points, and its functions at them."""
        first, last = self.joints[0], self.joints[-1]
        if self.plan.periodic:
            y = np.where((y < first) | (y > last), first + (y - first) % (last - first), y)
        owners = np.searchsorted([piece.low for piece in self.pieces[1:]], y, "right")
        for p, (piece, slot) in enumerate(self._parts(n)):
            if len(slot) and len(points := np.flatnonzero(owners == p)):
                z = (y[points] - piece.origin) / piece.step
                within = z >= -_SLACK if piece.shape.tail else np.abs(z) <= 1 + _SLACK
                yield slot, points[within], piece.height * piece.shape.values(z[within], len(slot))

    def values(self, y: Array, n: int) -> Array:
        result = np.zeros((len(y), n))
        for slot, points, values in self._tables(y, n):
            result[points[:, None], slot] = values.T
        return result

    def evaluate(self, coefficients: Array, y: Array) -> Array:
        result = np.zeros((*coefficients.shape[:-1], len(y)), np.result_type(coefficients, float))
        for part in _batches(len(y)):
            for slot, points, values in self._tables(y[part], coefficients.shape[-1]):
                result[..., part.start + points] = coefficients[..., slot] @ values
        return result

    def moments(self, weighted: Array, y: Array, n: int) -> Array:
        result = np.zeros((*weighted.shape[:-1], n), np.result_type(weighted, float))
        for part in _batches(len(y)):
            for slot, points, values in self._tables(y[part], n):
                result[..., slot] += weighted[..., part.start + points] @ values.T
        return result

    @lru_cache(maxsize=256)  # noqa: B019
    def _node_counts(self, q: int) -> list[int]:
        """Each piece's share of q nodes: enough for its functions, and in proportion to them."""
        planned, more = sum(self.plan.counts), ceil(self.plan.power / 2)
        pairs = zip(self.slots(q), self.plan.counts, strict=True)
        counts = [max(len(slot), count * q / planned) + more for slot, count in pairs]
        return [_NODE_STEP * ceil(count / _NODE_STEP) for count in counts]

    @table
    def nodes(self, q: int) -> tuple[Array, Array]:
        """Gauss's nodes of each piece, which are a few more than q."""
        points, weights = [], []
        for piece, count in zip(self.pieces, self._node_counts(q), strict=True):
            z, own = (part[:: 1 if piece.step > 0 else -1] for part in piece.shape.nodes(count))
            points.append(piece.origin + piece.step * z)
            weights.append(abs(piece.step) * own)
        y = np.concatenate(points)
        return y, np.concatenate(weights) * self.measure(y)

    def _at_nodes(self, q: int, n: int) -> Iterator[tuple[Array, slice, Array]]:
        """Like `_tables`, for the nodes."""
        start = 0
        for (piece, slot), count in zip(self._parts(n), self._node_counts(q), strict=True):
            values = piece.shape.at_nodes(count, max(count, len(slot)))[: len(slot)]
            values = values if piece.step > 0 else values[:, ::-1]
            yield slot, slice(start, start := start + count), piece.height * values

    def synthesise(self, coefficients: Array, q: int) -> Array:
        tables = self._at_nodes(q, coefficients.shape[-1])
        return np.concatenate([coefficients[..., slot] @ part for slot, _, part in tables], -1)

    def analyse(self, samples: Array, q: int, n: int) -> Array:
        weighted = samples * self.nodes(q)[1]
        result = np.empty((*samples.shape[:-1], n), weighted.dtype)
        for slot, points, values in self._at_nodes(q, n):
            result[..., slot] = weighted[..., points] @ values.T
        return result

    def approximate(self, samples: Array, q: int, n: int) -> Array:
        """By least squares without the weight of a radius.

        That weight would focus a faint misfit far out into a large one at the origin.
        """
        if not self.plan.power:
            return self.analyse(samples, q, n)
        smooth, start = np.empty_like(samples), 0
        for (piece, slot), count in zip(self._parts(n), self._node_counts(q), strict=True):
            plain, own = Shape(piece.shape.tail), slice(start, start := start + count)
            values = plain.at_nodes(count, max(count, len(slot)))[: len(slot)]
            smooth[..., own] = (samples[..., own] * plain.nodes(count)[1]) @ values.T @ values
        return self.analyse(smooth, q, n)

    @table
    def _at_joints(self, n: int) -> Array:
        ends = [(p, side) for p in range(self.strands) for side in (0, 1)]
        return np.array([self.trace(p, side, 0, n) for p, side in ends]).T

    def extremes(self, coefficients: Array, q: int) -> Array:
        ends = product(coefficients, self._at_joints(coefficients.shape[-1]))
        return np.concatenate([self.synthesise(coefficients, q), ends], axis=-1)

    @table
    def edges(self, n: int) -> Array:
        found = [np.array(self.joints)]
        for piece, slot in self._parts(n):
            z = piece.shape.edges(max(len(slot), 1))
            found.append(piece.origin + piece.step * (z[1:] if piece.shape.tail else z[1:-1]))
        return np.sort(np.concatenate(found))

    def rule(self, f: Function, n: int, marks: Array) -> tuple[Array, Array]:
        edges = panels.refine(lambda y: f(y) * self.softening(y), self.cut(n, marks))
        y, weights = panels.rule(edges)
        return y, weights * self.measure(y)

    def cut(self, n: int, marks: Array) -> Array:
        edges = self.edges(n)
        # A mark that is a joint but for rounding would put nodes on a jump or a pole.
        near = _SLACK * (np.abs(edges).max() + np.abs(marks))
        apart = (np.abs(marks[:, None] - self.joints) > near[:, None]).all(axis=1)
        return panels.cut(edges, marks[apart])

    def multiplication(self, f: Function, n: int, marks: Array) -> Matrix:
        y, weights = self.rule(f, n, marks)
        values, blocks = f(y), []
        for piece, slot in self._parts(n):
            own = slice(*np.searchsorted(y, [piece.low, piece.high]))
            if (values[own] == values[own][0]).all():
                blocks.append(values[own][0] * np.eye(len(slot)))
                continue
            z = (y[own] - piece.origin) / piece.step
            basis = piece.height * piece.shape.values(z, len(slot))
            block = (basis * (values[own] * weights[own])) @ basis.T
            blocks.append((block + block.T) / 2)
        return Piecewise(self.slots(n), blocks)


def approximated(frame: Frame, samples: Array, q: int) -> Array:
    """The coefficients of a function sampled at `points(q)`, close to it in the max norm too."""
    assert isinstance(frame.family, Chain)
    return np.asarray(frame.family.approximate(samples, q, frame.size) * frame.scale**0.5)


def _batches(count: int, size: int = 2**15) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


@lru_cache(maxsize=512)
def chain(plan: Plan) -> Chain:
    """The one chain of a plan, so that its tables are shared."""
    return Chain(plan)


def described(description: Mapping[str, Any]) -> Chain:
    """The inverse of `Chain.describe`."""
    values = (description[key] for key in Plan._fields)
    return chain(Plan._make(tuple(v) if isinstance(v, list) else v for v in values))
