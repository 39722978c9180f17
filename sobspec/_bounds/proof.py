"""The bound on the error of a run's snapshots.

For a snapshot v, the true solution u and a comparison function w,

    max|u − v| ≤ max|u − w| + max|w − v|,      max|u| ≥ max|w| − max|u − w|.

So nothing is assumed of how v was found: its initial projection, steps and moves are all in w − v.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby
from math import inf
from typing import NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array, chunks
from sobspec._bases.frame import Frame
from sobspec._bounds.comparison import (
    LARGEST_BANDED,
    LARGEST_DENSE,
    Astray,
    Comparison,
    Itinerary,
    Piece,
)
from sobspec._bounds.enclosures.formula import ONE, ZERO, Unproved
from sobspec._bounds.enclosures.reading import read
from sobspec._bounds.operators import Linear
from sobspec._bounds.rate import LIMITS, in_range, region_of
from sobspec._bounds.residuals.distance import Pair, require_finite
from sobspec._bounds.residuals.equation import Parts
from sobspec._bounds.residuals.series import Gauge, Span
from sobspec._bounds.stability import Stability, stability
from sobspec._equations.problem import Problem
from sobspec._equations.survey import at_time
from sobspec._monitor.snapshot import Snapshot

_ACCURACY = 1e-2  # of the suprema in a rate that is only used
_KNOWN = 1e-3  # of the aim: how near to polynomials known functions are brought on their panels
# Times its aim: a comparison function that errs by more is built again, now that the true
# heights are known.
_SHORT = 4
_UNDERFLOW = 1e-280  # a solution below this has lost digits that no allowance counts


class Bounds(NamedTuple):
    """At each saved time, relative to max|u|."""

    total: Array
    comparison: Array  # the part that no better run would lessen
    heights: Array  # about max|u| itself


class Proof:
    """For one problem over a span of time. It raises Unproved as soon as it meets an obstacle."""

    @in_range()
    def __init__(self, problem: Problem, span: tuple[float, float]) -> None:
        self._equation = Linear.of(problem)
        if len(problem.coordinates) > 1 or len(problem.unknowns) > 1:
            raise Unproved("the bound is for one equation, of first order in time, on the line")
        (self._name,), self.span = problem.scope.naming.axes, span
        self._initial = at_time(problem.initial[0], span[0])
        if read(self._initial).derivative(self._name).has_delta:
            raise Unproved("the initial value may jump, and would then be outside H1")
        self._parts = Parts(self._equation, self._name)
        self._region = region_of(problem, span, _ACCURACY)
        self._best = stability(self._equation, self._region)

    def largest_frame(self, snapshots: Sequence[Snapshot]) -> int:
        """The size up to which frames are worth finding for the comparison function."""
        if self._parts.general:
            return LARGEST_DENSE * 2 // 3
        sizes = [frame.size for s in snapshots for frame in s.space if not frame.family.has_edges]
        return min(max([LARGEST_BANDED * 2 // 3, *sizes]), 2 * LARGEST_BANDED)

    @cached_property
    def _unweighted(self) -> Stability:
        if not any(weight.names for weight in self._best.weights):
            return self._best
        return stability(self._equation, self._region, heavy_tails=True)

    def _estimate(self, frames: Iterable[Frame]) -> Stability:
        return self._unweighted if any(f.family.heavy_tails for f in frames) else self._best

    @in_range()
    def require_start(self, snapshot: Snapshot) -> None:
        """Raise Unproved if the first snapshot of a run shows that it can have no bound."""
        if snapshot.background:
            raise Unproved(LIMITS)
        gauge = Gauge(self._name, self._estimate(snapshot.space).weights, self.span)
        require_finite(self._initial, Span(snapshot.space[0], gauge))

    @in_range()
    def bounds(
        self,
        snapshots: Sequence[Snapshot],
        heights: Array,
        itineraries: Iterable[Itinerary],
        aim: float,
    ) -> Bounds:
        """The best from comparison functions along each itinerary in turn, until one is good.

        `heights` are about max|u|, and `aim` is the relative error that w is to stay below.
        """
        found: list[Bounds] = []
        for itinerary in itineraries:
            try:
                found.append(last := self._pass(snapshots, heights, itinerary, aim))
                if last.comparison.max() > _SHORT * aim and not itinerary.is_tentative:
                    found.append(self._pass(snapshots, last.heights, itinerary, aim / _SHORT**2))
            except Astray:
                continue
            except Unproved:
                if itinerary.is_tentative:
                    continue
                if not found:
                    raise
            if found[-1].comparison.max() <= _SHORT * aim:
                break
        return min(found, key=lambda bounds: bounds.total.max())

    def _pass(
        self,
        snapshots: Sequence[Snapshot],
        heights: Array,
        itinerary: Itinerary,
        aim: float,
    ) -> Bounds:
        estimate = self._estimate(itinerary.frames)
        times = np.array([snapshot.t for snapshot in snapshots])
        # An error made now is magnified until each later saved time, and judged there.
        allowed = np.log(np.where(heights > 0, aim * heights, inf)) - estimate.exponent(times)
        allowed = np.minimum.accumulate(allowed[::-1])[::-1] - np.log(estimate.factor)

        def level(t: float) -> float:
            k = min(int(np.searchsorted(times, t)), len(times) - 1)
            return float(np.exp(allowed[k] + estimate.exponent(t)))

        gauge = Gauge(self._name, estimate.weights, self.span)
        accuracy = max(_KNOWN * aim / estimate.factor, EPS)
        comparison = Comparison(
            self._parts, self._initial, estimate, gauge, itinerary, level, accuracy
        )
        results = np.zeros((3, len(times)))
        first = int(
            not (read(self._initial) or snapshots[0].coefficients.any())
        )  # both are exactly 0
        visits = _visits(comparison.pieces(), times, first)
        for (ours, theirs, real), group in groupby(
            visits, lambda v: (v[1].span.frame, snapshots[v[0]].space[0], snapshots[v[0]].real)
        ):
            plain = Gauge(self._name, (ZERO, ONE), self.span)
            pair, found = Pair(Span(ours, plain), Span(theirs, plain)), list(group)
            for part in chunks(len(found), 128 * max(ours.size, theirs.size)):
                numbers, _, states, errors = zip(*found[part], strict=True)
                saved = np.array([snapshots[k].coefficients[0] for k in numbers])
                norms, peaks = pair.distance(np.array(states), saved, real)
                own = estimate.height(np.array(errors).T * [[1.0], [estimate.factor]])
                least = np.where(peaks - own > _UNDERFLOW, peaks - own, 0.0)
                total = own + pair.height(norms)
                results[:, numbers] = total / least, own / least, peaks
        return Bounds(*np.where(np.isnan(results), inf, results))


def _visits(
    pieces: Iterator[Piece], times: Array, first: int
) -> Iterator[tuple[int, Piece, Array, Array]]:
    """For each time from the `first` on: its number, its piece, w's series and its errors there."""
    while first < len(times):
        piece = next(pieces)
        t = times[first : np.searchsorted(times, piece.end, "right")]
        for state, errors in zip(piece.coefficients(t), piece.errors_at(t).T, strict=True):
            yield first, piece, state, errors
            first += 1
