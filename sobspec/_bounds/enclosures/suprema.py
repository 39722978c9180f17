"""Upper bounds on a formula over the whole line and a span of time, by branch and bound."""

from collections.abc import Iterator, Mapping
from math import ceil, inf, log2
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bounds.enclosures.arithmetic import enclose, sampled
from sobspec._bounds.enclosures.formula import ZERO, Formula
from sobspec._bounds.enclosures.intervals import Interval
from sobspec._bounds.enclosures.tails import CONSTANT, on_half_line

# Powers of two of a length, from which a tail is tried. An early start keeps exponentials in range,
# and a late one gets past features that lie far away.
_TAIL_STARTS = (0, 2, 4, 6, 9, 13, 20, 30, 45)
_PARTS = 16  # of a box at each level: a level costs about the same for a few boxes as for hundreds
_MOST_SPLIT = 256  # boxes at each level, the highest first. The others keep their bounds
_COARSE = 2  # levels on which the boxes are too wide for slopes to be of use
_LEVELS = 14  # after which a box is as narrow as rounding allows


def tail_starts(length: float) -> Iterator[float]:
    """Ever farther points from which to try a tail. As powers of two, they multiply exactly."""
    return (2.0 ** (ceil(log2(length)) + k) for k in _TAIL_STARTS)


class Region(NamedTuple):
    """All of space during a span of time. The problem's lengths only tell where to start looking.

    Each bound holds however soon the search ends. It ends when the bound is within `accuracy` of a
    value that is taken, relative to that value.
    """

    lengths: Mapping[str, float]
    span: tuple[float, float]
    accuracy: float

    def infimum(self, formula: Formula) -> float:
        return 0.0 - self.supremum(-formula)

    @np.errstate(all="ignore")
    def supremum(self, formula: Formula, floor: float = -inf) -> float:
        """At least the supremum of a real formula, and at least `floor`. inf if none is found."""
        formula = formula.simplified() if len(formula.terms) > 1 else formula
        coordinates = sorted(formula.names - {"t"})
        if len(coordinates) < 2:
            return self._along(formula, coordinates[0] if coordinates else "", floor)
        # Terms in one coordinate each are bounded apart, and the others on all of space at once.
        parts: dict[frozenset[str], Formula] = {}
        for term in formula.terms.items():
            key = (part := Formula([term])).names - {"t"}
            parts[key] = parts.get(key, ZERO) + part
        boxes = {name: Interval.between(-inf, inf) for name in coordinates}
        boxes["t"] = Interval.between(*self.span)
        total = Interval.between(0, 0)
        for key, part in parts.items():
            top = self.supremum(part) if len(key) < 2 else enclose(part, boxes).high.item()
            if top == inf:
                return inf
            total = total + Interval.between(top, top)
        return max(total.high.item(), floor)

    def _along(self, formula: Formula, name: str, floor: float) -> float:
        if not formula.names:
            return max(enclose(formula, {"t": Interval.between(0, 0)}).high.item(), floor)
        if not name:
            return self._on_boxes(formula, "", np.zeros(2), floor)
        starts = list(tail_starts(self.lengths[name]))
        near = np.multiply.outer([-starts[0], starts[0]], 2.0 ** np.arange(-4, 8, 0.25)).ravel()
        values = sampled(formula, {name: near[:, None], "t": np.array(self.span)})
        enough = self._enough(float(values[np.isfinite(values)].max(initial=-inf)), floor)
        edges, beyond = [np.zeros(1)], floor
        for side in (-1, 1):
            top, start = self._tail(formula, name, side, starts, enough)
            if top == inf:
                return inf
            beyond = max(beyond, top)
            edges.append(side * start / 2.0 ** np.arange(log2(start / starts[0]) + 4))
        return self._on_boxes(formula, name, np.sort(np.concatenate(edges)), beyond)

    def _enough(self, taken: float, floor: float) -> float:
        """A bound so near a value that is taken that a search need not go on."""
        return max(taken + self.accuracy * abs(taken), floor) if taken > -inf else floor

    def _tail(
        self, formula: Formula, name: str, side: int, starts: list[float], enough: float
    ) -> tuple[float, float]:
        """The best bound on a half-line, and where that starts."""
        best, times = (inf, starts[0]), {"t": Interval.between(*self.span)}
        for start in starts:
            tail = enclose(formula, on_half_line(start, side, name, times))
            if tail.leading[0] > CONSTANT and tail.leading[1].low > 0:  # it is indeed unbounded
                break
            top = tail.range().high.item()
            if self._enough(top, -inf) < best[0]:
                best = top, start
            if top <= enough:
                return top, start
        return best

    def _on_boxes(self, formula: Formula, name: str, edges: Array, floor: float) -> float:
        """The bound between the first edge and the last."""
        times = np.repeat(np.array(self.span)[:, None], len(edges) - 1, axis=1)
        boxes = {name: np.array([edges[:-1], edges[1:]]), "t": times}
        boxes = {key: ends for key, ends in boxes.items() if key in formula.names}
        settled, taken = floor, -inf
        for level in range(_LEVELS * len(boxes)):
            tops = enclose(formula, {key: Interval(ends) for key, ends in boxes.items()}).high
            if level >= _COARSE:
                tops = np.minimum(tops, _by_mean_value(formula, boxes))
            values = sampled(formula, {key: ends.mean(axis=0) for key, ends in boxes.items()})
            if not (values < inf).all():
                return inf
            taken = max(taken, float(values.max()))
            order = np.argsort(-tops, kind="stable")
            count = min(int((tops > self._enough(taken, settled)).sum()), _MOST_SPLIT)
            if not count or level + 1 == _LEVELS * len(boxes):
                break
            settled = max(settled, float(tops[order[count:]].max(initial=-inf)))
            boxes = {key: ends[:, order[:count]] for key, ends in boxes.items()}
            for key in boxes:
                boxes = _split(boxes, key, round(_PARTS ** (1 / len(boxes))))
        return max(settled, float(tops.max()))


def _by_mean_value(formula: Formula, boxes: dict[str, Array]) -> Array | float:
    """Upper bounds from the middles and the slopes, which err by the square of a box's width."""
    slopes = {name: formula.derivative(name) for name in boxes}
    if any(slope.has_delta for slope in slopes.values()):
        return inf
    whole = {name: Interval(ends) for name, ends in boxes.items()}
    middles = {name: Interval.between(*[ends.mean(axis=0)] * 2) for name, ends in boxes.items()}
    total = enclose(formula, middles)
    for name, slope in slopes.items():
        total = total + enclose(slope, whole) * (whole[name] + -middles[name])
    return total.high


def _split(boxes: dict[str, Array], name: str, parts: int) -> dict[str, Array]:
    """Each box cut into so many along one variable, with no gap whatever the rounding."""
    low, high = boxes[name][..., None]
    cuts = np.clip(low + (high - low) * np.linspace(0, 1, parts + 1), low, high)
    cuts[:, -1:] = high
    repeated = {key: np.repeat(ends, parts, axis=1) for key, ends in boxes.items()}
    return repeated | {name: np.array([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])}
