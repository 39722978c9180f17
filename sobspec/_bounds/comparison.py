"""A comparison function w that is close to the true solution u, with a bound on their distance.

w is a series in x and a polynomial in t on each step, and may jump between steps. The error
e = u − w obeys e_t = L e + r, so Duhamel's formula and the stability estimate give

    N(e(t)) ≤ factor · (Σ exp(∫ μ) N(jump) + ∫ exp(∫ μ) N(r) ds),

where the first jump is what w misses of the initial value. That holds however w was found. The
choices of steps and frames below only keep it small.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from math import exp, inf
from typing import NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array, length
from sobspec._bases.frame import Frame, resized
from sobspec._bounds.enclosures.formula import Unproved
from sobspec._bounds.enclosures.reading import read
from sobspec._bounds.pace import Errors, Pace
from sobspec._bounds.residuals.distance import NO_NORM, Pair, expansion
from sobspec._bounds.residuals.equation import Parts, Residual
from sobspec._bounds.residuals.series import Gauge, Span
from sobspec._bounds.stability import Stability
from sobspec._bounds.steps import Step, Stepper, polynomials
from sobspec._expressions.tree import Node
from sobspec._galerkin.solvers import SolveError

# The size of a frame over that which the solver chose for a looser tolerance: at first, with each
# growth, and at most.
_LARGER, _GROWTH, _MOST_LARGER = 1.5, 1.4, 6.0
# Sizes at which a dense matrix and a band still take seconds, and their tables some hundreds of MB.
LARGEST_DENSE, LARGEST_BANDED = 768, 2048
# A band up to this size costs hardly more than a small one, and less than the quadrature of a move.
_CHEAP = 180
_PROGRESS = 0.6  # a larger frame has to leave less than this share of the error, or growth ends
_STALLED = 4  # and starts again when the error is so many times what it was then
_MOVE_SHARE = 1 / 8  # of the aim, for the initial value and for each move
_LEAST_SHARE = 1e-3  # of the aim, for a step however short, so that it can cross a jump in t
_COMMITTED = 1 / 4  # of the error so far: the whole run may add as much, whatever the aim
_FADING = 100  # the most that w may fall in a step whose error is rounding, which does not fall
_SHORTEST, _MOST_STEPS = 2.0**-44, 20_000  # relative to the run; and tries, of 1 to 100 ms each
# An iteration for a step goes so much further than known functions are resolved, since each of many
# steps adds its defect; but not beyond what one direct solve leaves.
_SOLVED, _FINEST = 1e-2, 1e-14
_ROUNDINGS_OF_T = 64  # in the shortest step, or its nodes would coincide
_EDGE = 1e-9  # of a step: a time this close to its end is on it
_OVERSHOOT = 1.25  # times its stay: how far a frame is expected to serve


class Itinerary(NamedTuple):
    """Frames that hold the solution, each from its time on."""

    times: Sequence[float]
    frames: Sequence[Frame]
    is_tentative: bool = False  # whether they are known to hold it at a few times only


class Astray(Exception):
    """The solution has left the frames of a tentative itinerary."""


class Piece(NamedTuple):
    """The comparison function over one step."""

    start: float
    end: float
    span: Span
    step: Step
    rates: Array  # of the two norms
    errors: Array  # their bounds at the start, before the factor of the stability estimate

    def coefficients(self, t: Array) -> Array:
        tau, modes = (t - self.start) / (self.end - self.start), self.step.modes
        return np.asarray(polynomials(tau, len(modes)) @ modes)

    def errors_at(self, t: Array) -> Array:
        """Of shape (2, len(t)). Cauchy–Schwarz takes the residual out of Duhamel's integral."""
        elapsed = t - self.start
        exponent = np.outer(self.rates, elapsed)
        mean = np.where(exponent == 0, 1.0, np.expm1(2 * exponent) / (2 * exponent))
        forced = np.sqrt(mean * elapsed) * (self.end - self.start) ** 0.5
        errors = self.errors[:, None] * np.exp(exponent) + self.step.residual[:, None] * forced
        return np.where(np.isnan(errors), inf, errors)


class Comparison:
    """Builds w from step to step. `aim(t)` is the error in the max norm to stay below until t."""

    def __init__(
        self,
        parts: Parts,
        initial: Node,
        stability: Stability,
        gauge: Gauge,
        itinerary: Itinerary,
        aim: Callable[[float], float],
        accuracy: float,
    ) -> None:
        self._parts, self._stability, self._gauge = parts, stability, gauge
        self._itinerary, self._aim, self._accuracy = itinerary, aim, accuracy
        self._real = parts.is_real and not read(initial).imag
        self._t, self._duration = gauge.span[0], gauge.span[1] - gauge.span[0]
        self._larger = self._on_entry = _LARGER
        if not parts.general:
            cheap = _CHEAP / _GROWTH / max(frame.size for frame in itinerary.frames)
            self._larger = self._on_entry = min(max(_LARGER, cheap), _MOST_LARGER / _GROWTH**2)
        self._errors = np.zeros(2)
        self._enter(lambda span: expansion(initial, span, accuracy))
        if not np.isfinite(self._errors[1]):
            raise Unproved(NO_NORM)

    def _size(self, norms: Array) -> float:
        return float(self._stability.height(norms))

    def _frame(self) -> Frame:
        frame = self._itinerary.frames[self._stay]
        most = (
            LARGEST_DENSE
            if self._parts.general
            else min(max(LARGEST_BANDED, frame.size), 2 * LARGEST_BANDED)
        )
        return frame._replace(size=min(2 * round(self._larger * frame.size / 2), most))

    def _grown(self) -> bool:
        """Raise the size of the frames, if it can be."""
        size, self._larger = self._frame().size, min(self._larger * _GROWTH, _MOST_LARGER)
        return self._frame().size > size

    def _build(self) -> Stepper:
        residual = Residual(self._parts, self._frame(), self._gauge, self._accuracy)
        solved = self._accuracy * (_SOLVED if self._parts.operator_varies else 1.0)
        return Stepper(residual, self._real, max(solved, _FINEST))

    def _enter(self, fit: Callable[[Span], tuple[Array, Array]]) -> None:
        """Go to the frame of the present time, at a size that holds what `fit` expands."""
        self._stay = max(bisect_right(self._itinerary.times, self._t) - 1, 0)
        allowed = _MOVE_SHARE * max(self._aim(self._t), self._size(self._errors))
        self._larger = larger = self._on_entry
        stepper, last = self._build(), inf
        state, missed = fit(stepper.span)
        while allowed < (error := self._size(missed)) < _PROGRESS * last and self._grown():
            other, last = self._build(), error
            better = fit(other.span)
            if self._size(better[1]) < _PROGRESS * error:
                stepper, (state, missed), larger = other, better, self._larger
        self._stepper, self._errors = stepper, self._errors + missed
        self._larger = self._on_entry = larger
        self._state = state.real if self._real and stepper.span.frame.real else state
        # Errors in space in a unit of time, the second relative to the state.
        self._before_growth, self._tolerated = inf, 0.0

    def _move(self) -> None:
        old, state = self._stepper.span, self._state

        def fit(span: Span) -> tuple[Array, Array]:
            pair = Pair(old, span)
            moved = pair.projected(state)
            moved = moved.real if self._real and span.frame.real else moved
            return moved, pair.distance(state, moved)[0]

        self._enter(fit)

    def _outlasts_frame(self, h: float) -> bool:
        """Whether the step goes well beyond the time for which the frame was chosen."""
        times = self._itinerary.times[self._stay : self._stay + 2]
        return len(times) > 1 and self._t + h - times[0] > _OVERSHOOT * (times[1] - times[0])

    def _grow(self) -> None:
        self._stepper = self._build()
        frame = self._stepper.span.frame
        self._state = resized(self._state, frame.family, frame.size)

    def _makes_room(self, error: float, h: float) -> float | None:
        """Answer an error in space with another frame or step: the factor on h, or None if not."""
        may_grow = error / h < _PROGRESS * self._before_growth
        if not (may_grow and _GROWTH * self._frame().size <= _CHEAP and not self._parts.general):
            if bisect_right(self._itinerary.times, self._t) - 1 > self._stay:
                self._move()
                return 1.0
            if self._outlasts_frame(h):
                return 0.5
        if may_grow and self._grown():
            self._grow()
            self._before_growth = error / h
            return 1.0
        if self._itinerary.is_tentative and error > self._aim(self._t + h):
            raise Astray
        self._before_growth, self._tolerated = (
            inf,
            _STALLED * error / h / (length(self._state) or inf),
        )
        return None

    def _judged(self, step: Step, end: float) -> Errors:
        h = end - self._t
        norms, share = step.jump + h * step.residual, h / self._duration
        exponents = self._stability.exponent(np.array([self._t, end]))
        committed = self._size(self._errors) * exp(min(exponents[1] - exponents[0], 0.0))
        allowed = max(self._aim(end) * max(share, _LEAST_SHARE), _COMMITTED * share * committed)
        fades = length(self._state) > _FADING * length(step.state) > 0
        return Errors(
            step.in_time * self._size(norms),
            (1 - step.in_time) * self._size(norms) if step.in_time < 1 else 0.0,
            allowed,
            0.0 if fades else self._size(step.rounding),
            norms[0] / step.rounding[0],
        )

    def _try(self, pace: Pace, end: float, h: float) -> Step | None:
        """A step whose length is h but for rounding; or None, after preparing a better try."""
        try:
            step = self._stepper.step(self._state, self._t, end, h)
        except SolveError:
            pace.restart(0.5)
            return None
        errors = self._judged(step, end)
        hasty = pace.is_hasty(errors) and not self._tolerated
        tolerated = self._tolerated * h * length(self._state)
        cramped = errors.in_space > max(pace.allowed(errors), errors.in_time, tolerated)
        if cramped and not hasty and (factor := self._makes_room(errors.in_space, h)):
            pace.restart(factor)
            return None
        shortest = max(_SHORTEST * self._duration, _ROUNDINGS_OF_T * EPS * abs(end))
        if h > shortest and pace.rejects(errors, h, hasty):
            return None
        if not np.isfinite(errors.in_time + errors.in_space):
            raise Unproved(f"the residual could not be bounded at t = {self._t:.6g}")
        pace.accept(errors, h)
        return step

    def pieces(self) -> Iterator[Piece]:
        periods, pace = self._stability.periods, Pace(self._duration)
        for _ in range(_MOST_STEPS):
            if self._t >= periods[-1]:
                return
            period = bisect_right(periods, self._t) - 1
            end, h = float(periods[period + 1]), pace.h
            if h * (1 + _EDGE) < end - self._t:
                end = self._t + h
            elif h * (1 - _EDGE) > end - self._t:
                h = end - self._t
            if step := self._try(pace, end, h):
                rates, errors = self._stability.rates[:, period], self._errors + step.jump
                yield (piece := Piece(self._t, end, self._stepper.span, step, rates, errors))
                self._t, self._state, self._before_growth = end, step.state, inf
                self._errors = piece.errors_at(np.array([end]))[:, 0]
        raise Unproved(f"the proof would take more than {_MOST_STEPS:,} steps in time")
