"""Keller's pseudo-arclength continuation, with folds located on the way.

From a point with the tangent t, the next one is sought in the plane normal to t at the distance s.
That problem is regular at a fold. Lengths are relative to the largest state so far and to the
range of the parameter, so they have no units.
"""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from sobspec._accuracy.tails import heights
from sobspec._arrays import Array, length
from sobspec._errors import InputError
from sobspec._galerkin.solvers import SolveError
from sobspec._tasks.nonlinear.equations import Point
from sobspec._tasks.nonlinear.jacobian import Anchor, Jacobian
from sobspec._tasks.nonlinear.newton import Outcome
from sobspec._tasks.nonlinear.refinement import Result, Solver

MOST_POINTS = 400
_FIRST, _SHORTEST, _LONGEST = 0.03, 1e-5, 0.2  # steps
# The longest step in the parameter, so that a straight branch has points too: on the way to its
# end, and on the way back from it.
_OF_RANGE = (1 / 12, 1 / 6)
# The turn of the tangent that a step aims at, and the most that is accepted, in radians. The
# correction of a step that turns by θ is θ/2 of its length, so more shows a jump to another branch.
_TURN, _MOST_TURN = 0.12, 0.35
_ITERATIONS = 8  # of a correction, which from a good prediction takes three
_ACCURACY = 1e-9  # of a tangent, whose last entry locates a fold
# Of the parameter, in tolerances and at most: a slope whose sign is the error of the state.
_VERTICAL, _MOST_VERTICAL = 10.0, 1e-5
_VANISHED = 0.02  # of the largest state: a branch that comes so near to 0 ends there
# A branch that has turned away from its end is followed while it keeps within so many ranges of
# its start, so many times the size of the state at the last fold, and of the basis there.
_BEYOND, _LARGER_STATE, _LARGER_BASIS = 1.0, 8.0, 3.0
_MOST_RETURNING = 50  # points after that fold: a pulse that slides away passes none of those limits


class End(Enum):
    """Why a branch ends."""

    ARRIVED = "reaches its end"
    LEFT = "turns away from its end"
    CLOSED = "closes on itself"
    VANISHED = "meets the zero state"
    STUCK = "cannot be continued: Newton's method fails however short the step"
    VERTICAL = "becomes vertical: the state goes on changing, and the parameter does not"
    UNRESOLVED = "cannot be resolved any further"
    LONG = f"has {MOST_POINTS} points"


class Station(NamedTuple):
    """A point of the branch, with what pins it there."""

    result: Result
    anchor: Anchor
    is_fold: bool = False


class _Lost(Exception):
    """A step has not found the branch."""


class Continuation:
    """Iterating gives the points after the first. `end` then says why there are no more."""

    def __init__(self, solver: Solver, first: Station) -> None:
        follow = solver.equations.settings.follow
        assert follow
        self._solver, self._first, self._to = solver, first, follow.to
        self._from = float(first.result.point.values[-1])
        self._range, self._size = abs(self._to - self._from), length(first.result.point.state)
        self.end, self.is_returning = End.LONG, False

    def __iter__(self) -> Iterator[Station]:
        point, step = self._first.result.point, _FIRST
        try:
            tangent = self._tangent(point, self._first.anchor, np.sign(self._to - self._from))
        except _Lost:
            self.end = End.STUCK
            return
        last_fold, count, turned = None, 1, 0
        while count < MOST_POINTS:
            farthest = _OF_RANGE[self.is_returning] * self._range
            step = min(step, _LONGEST, farthest / abs(tangent.values[-1]))
            try:
                stations, following, turn = self._advanced(point, tangent, step)
            except _Lost:
                if (step := step / 2) < _SHORTEST:
                    self.end = End.STUCK
                    return
                continue
            if not stations:
                self.end = End.VERTICAL
                return
            for station in stations:
                if not station.is_fold and station.result.estimate.total > self._tolerance:
                    self.end = End.UNRESOLVED
                    return
                if station.is_fold:
                    last_fold, self.is_returning = station.result.point, not self.is_returning
                    turned = count
                count += 1
                yield station
            before, point = point, stations[-1].result.point
            if end := self._ending(before, point, last_fold):
                self.end = end
                return
            if self.is_returning and count - turned > _MOST_RETURNING:
                self.end = End.LEFT
                return
            self._size = max(self._size, length(point.state))
            tangent, step = self._unit(following), step * min(_TURN / (turn or _TURN / 2), 2.0)

    @property
    def _tolerance(self) -> float:
        return self._solver.equations.tolerance

    def _dot(self, a: Point, b: Point) -> float:
        states = np.vdot(a.on(b.space).state / self._size, b.state / self._size).real
        return float(states + a.values[-1] / self._range * b.values[-1] / self._range)

    def _unit(self, tangent: Point) -> Point:
        size = self._dot(tangent, tangent) ** 0.5
        return Point(tangent.space, tangent.state / size, tangent.values / size)

    def _tangent(self, point: Point, anchor: Anchor, sense: float = 1.0) -> Point:
        """The unit tangent, on the side of the anchor's plane that `sense` gives."""
        discrete = self._solver.spaces.discrete(point.space)
        residual = discrete.residual(point)
        try:
            jacobian = Jacobian(discrete, self._solver.symmetries, point, residual, anchor)
            defects = 0 * jacobian.defects(point)
            defects[-1] = -sense
            step = jacobian.step(0 * residual, defects, _ACCURACY)
        except SolveError:
            raise _Lost from None
        if not self._size:  # the zero state has no size, but its change over the range has
            self._size = length(step.state) * self._range / abs(step.values[-1]) or 1.0
        return self._unit(Point(point.space, step.state, step.values))

    def _plane(self, point: Point, tangent: Point, step: float) -> Anchor:
        """The plane at that distance along the tangent, whose origin is the prediction."""
        tangent = tangent.on(point.space)
        origin = Point(
            point.space, point.state + step * tangent.state, point.values + step * tangent.values
        )
        values = np.zeros(len(point.values))
        values[-1] = tangent.values[-1] / self._range**2
        normal = Point(point.space, tangent.state / self._size**2, values)
        return Anchor(lambda space: point.on(space).state, origin, normal)

    def _corrected(self, anchor: Anchor) -> Result:
        assert anchor.origin
        try:
            result = self._solver.iterated(anchor.origin, anchor, _ITERATIONS)
        except InputError as error:
            if error.key == "steady.free":
                raise
            raise _Lost from None  # the parameter has left the range that the problem allows
        if result.outcome is not Outcome.CONVERGED:
            raise _Lost
        return result

    def _refined(self, result: Result, anchor: Anchor) -> Result:
        if (result := self._solver.refined(result, anchor)).outcome is not Outcome.CONVERGED:
            raise _Lost
        return result

    def _stop_between(self, a: float, b: float) -> float | None:
        """The end of the range or its start, if that lies after a and up to b."""
        stops = [p for p in (self._to, self._from) if p != a and min(a, b) <= p <= max(a, b)]
        return min(stops, key=lambda p: abs(p - a), default=None)

    def _advanced(
        self, point: Point, tangent: Point, step: float
    ) -> tuple[list[Station], Point, float]:
        """The next point, after any fold; the tangent there; and by how much that has turned.

        There is no point where the branch is vertical, since noise would pass for folds.
        """
        spaces, value = self._solver.spaces, point.values[-1]
        if point.tail > spaces.level:
            point = point.on(spaces.after(point.space, point.state[None], grow=False))
        # A stop that is nearly within reach is taken, lest a very short step be left.
        stop = self._stop_between(value, value + (1 + _TURN) * step * tangent.values[-1])
        step = step if stop is None else (stop - value) / tangent.values[-1]
        anchor = plane = self._plane(point, tangent, step)
        assert plane.origin
        if stop is not None:
            anchor = plane.holding(
                plane.origin._replace(values=np.append(plane.origin.values[:-1], stop)), -1
            )
        result = self._corrected(anchor)
        miss = Point(
            point.space,
            result.point.state - plane.origin.state,
            result.point.values - plane.origin.values,
        )
        if self._dot(miss, miss) ** 0.5 > _MOST_TURN * step + 10 * self._tolerance:
            raise _Lost
        following = self._tangent(result.point, plane)
        turn = float(np.arccos(min(self._dot(tangent, following), 1.0)))
        slopes = tangent.values[-1], following.values[-1]
        if stop is not None:
            result.point.values[-1] = stop
        reached = result.point.values[-1]
        if turn > _MOST_TURN or (stop is None and self._stop_between(value, reached) is not None):
            raise _Lost
        flat = min(_VERTICAL * self._tolerance, _MOST_VERTICAL) * min(self._range, abs(value))
        if max(map(abs, slopes)) < flat and stop is None:
            return [], following, turn
        if _hides_folds(*slopes, (reached - value) / step) and step > 100 * _SHORTEST:
            raise _Lost
        result = self._refined(result, anchor)
        if stop is not None:
            result.point.values[-1] = stop
        stations = [Station(result, anchor)]
        if slopes[0] * slopes[1] < 0 and not self._vanishes(point, result.point):
            fold = self._fold(point.on(result.point.space), tangent, step, slopes)
            if self._stop_between(value, fold.result.point.values[-1]) is not None:
                raise _Lost
            stations.insert(0, fold)
        return stations, following, turn

    def _fold(
        self, point: Point, tangent: Point, step: float, slopes: tuple[float, float]
    ) -> Station:
        """Where the parameter turns. Its value errs by the square of the error in that place."""

        def slope(distance: float) -> float:
            if distance in (0, step):
                return slopes[0] if distance == 0 else slopes[1]
            plane = self._plane(point, tangent, distance)
            return float(self._tangent(self._corrected(plane).point, plane).values[-1])

        distance = brentq(slope, 0, step, xtol=max(self._tolerance, _ACCURACY), disp=False)
        plane = self._plane(point, tangent, distance)
        return Station(self._refined(self._corrected(plane), plane), plane, is_fold=True)

    def _vanishes(self, before: Point, point: Point) -> bool:
        """Whether the branch has run into the zero state, where that solves the equation."""
        if self._solver.equations.is_driven or not before.state.any():
            return False
        overlap = np.vdot(before.on(point.space).state, point.state).real
        return bool(overlap < 0 or length(point.state) < _VANISHED * self._size)

    def _ending(self, before: Point, point: Point, fold: Point | None) -> End | None:
        value, first = point.values[-1], self._first.result.point
        if value == self._to:
            return End.ARRIVED
        if self._vanishes(before, point):
            return End.VANISHED
        if value == self._from and not self.is_returning:
            distance = length(first.on(point.space).state - point.state)
            if distance < self._tolerance**0.5 * self._size:
                return End.CLOSED
        if fold and self.is_returning:
            behind = (self._from - value) / (self._to - self._from)
            larger = max(f.size / g.size for f, g in zip(point.space, fold.space, strict=True))
            grown = (_sizes(point) > _LARGER_STATE * _sizes(fold)).any()
            if behind > _BEYOND or larger > _LARGER_BASIS or grown:
                return End.LEFT
        return None


def _sizes(point: Point) -> Array:
    """A state's L² norm, and its peak, which alone grows in a collapse at a fixed mass."""
    return np.array([length(point.state), *heights(point.space, point.state)])


def _hides_folds(first: float, last: float, mean: float) -> bool:
    """Whether the cubic with these slopes at its ends, and that mean slope, turns twice."""
    s = np.linspace(0, 1, 21)
    slopes = first * (1 - s) + last * s + 6 * s * (1 - s) * (mean - (first + last) / 2)
    return bool(first * last > 0 and (slopes * first < 0).any())
