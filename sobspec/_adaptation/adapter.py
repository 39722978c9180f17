"""Following the solution with its basis: when to move or grow the frames, and where to."""

from collections.abc import Sequence
from enum import Enum
from math import hypot, inf, prod
from typing import NamedTuple

import numpy as np

from sobspec._adaptation.planner import SMALLEST, Planner
from sobspec._adaptation.profile import Profile
from sobspec._adaptation.shortfall import Shortfall
from sobspec._arrays import Array, length
from sobspec._bases.frame import Frame, Space, holding
from sobspec._galerkin.memory import fits

_CHEAP = 128  # on the line, a basis up to this size costs less than moving it often
_DEAR, _MOST_LENIENCY = 256, 4.0  # from this size margin is dear, and is given up in proportion
_GROWTH = 1.4  # of the number of unknowns, when a basis grows
_KEPT = 0.85  # of its size at a move: a solution that has needed room tends to need it again
_WORTH_SHRINKING = 0.55  # of the unknowns, since a move costs as much as several steps
_FIRST_REVIEW = 4  # steps after a move; a smaller space is sought then, and after twice as many
_SETTLED = (0.6, 1.4)  # times the size at which the families were compared: the winner still holds
_RESHAPED = 0.1  # the sine of the angle by which a step has turned the state
_SETTLING_STEPS = 5  # a large basis that has served for no longer is grown, and not just moved
_OVERRUN = 1e4  # times the limit: the step has left the basis, and does not show where it went
_CULPRIT = 0.2  # of the largest share beyond an axis: an axis with this much is to blame too
_WORSE = 2  # times the tail before a basis grew: more than its scatter
_MOST_ROUNDING = 1e-6  # of the stiffest pieces: a higher tail that rises is the solution's own
_FAINT = 1e-11  # relative, in L²: the rounding that waves gather in the largest pieces
_MISFIT = 10  # times the level: a fit that is worse has failed
_MOST_COUNTED = 5  # times the level
_RESIGNED, _LOOSEST = 3, 0.1  # at the size limit, so many times the present tail is let pass
_LAPS, _MANY_MOVES = 6, 1000  # times its span that a path must cover, and moves over a whole run
_STAGES = 16  # that memory must allow for, of the solution and its companion together


class Remedy(Enum):
    """What the adapter can answer, other than a new space."""

    SHORTER_STEP = "the step is too long for any one frame"
    NONE = "no larger or better basis is to be had"


class Experience(NamedTuple):
    """What has been learnt about the frames that a run needs. Plain data, for checkpoints."""

    limit: float  # the tail that makes the basis move: above the level once that is out of reach
    compared: Sequence[int]  # the sizes at which the families were last compared
    largest: int  # size of an axis so far
    # Time and projection error already in the estimate. Subtracted from the tail, so that it does
    # not make the basis grow.
    counted_error: float = 0.0
    moves: int = 0
    age: int = 0  # steps since the last move
    at_size_limit: bool = False
    # Frames as points: the scales and the place of the first, and the distance of the others from
    # it, along the way and at the farthest.
    origin: Sequence[float] = ()
    path: float = 0.0
    span: float = 0.0
    at_rounding: bool = False  # whether that limit is set by rounding, and so no size would help


class FrameAdapter:
    """Looks at what a step left beyond the basis, and decides on the next space.

    `level` is the relative height of the tail that it aims for.
    """

    def __init__(
        self, planner: Planner, level: float, space: Space, experience: Experience | None = None
    ) -> None:
        sizes = [frame.size for frame in space]
        self.planner, self.level, self._space = planner, level, space
        # The tail at the last move, and whether that move followed another within one step.
        self._last_tail, self._was_grown = inf, False
        self.experience = experience or Experience(level, sizes, max(sizes))

    @property
    def limit(self) -> float:
        """The relative height to keep the tail below."""
        leniency = min(max(self._space[0].size / _DEAR, 1.0), _MOST_LENIENCY)
        return max(self.experience.limit, self.level * leniency)

    def note_step(self, error: float) -> None:
        """Count an accepted step, which has scattered a relative error over the modes."""
        old = self.experience
        counted = min(hypot(old.counted_error, error), _MOST_COUNTED * self.level)
        self.experience = old._replace(counted_error=counted, age=old.age + 1)

    def note_move(self, space: Space) -> None:
        old, before, self._space = self.experience, self._space, space
        origin = old.origin or [value for frame in before for value in (frame.scale, frame.center)]
        place, last = _place(space, origin), _place(before, origin)
        self.experience = old._replace(
            largest=max(old.largest, *(frame.size for frame in space)),
            moves=old.moves + (space != before),
            age=0,
            origin=origin,
            path=old.path + length(place - last),
            span=max(old.span, length(place)),
        )

    def _roams(self, elapsed: float) -> bool:
        """Whether the frames go round and round, and will so often that one for all is cheaper."""
        old = self.experience
        return old.path > _LAPS * old.span > 0 and old.moves > max(_MANY_MOVES * elapsed, _LAPS)

    def decide(
        self, shortfall: Shortfall, limit: float, elapsed: float, may_shorten: bool
    ) -> Space | Remedy:
        """What to do about a shortfall above the limit, a share `elapsed` into the run."""
        keep = _GROWTH**0.5 if self._roams(elapsed) else _KEPT
        decision = self._decision(shortfall, shortfall.height / limit, keep, may_shorten)
        is_rounding = self._is_rounding(shortfall)
        if isinstance(decision, tuple):
            # Pieces that grow get stiffer. If the tail rose with that, it is their rounding.
            is_noise = not self.experience.age and shortfall.height > _WORSE * self._last_tail
            if is_noise and any(self.planner.layouts) and self._was_grown:
                decision, is_rounding = Remedy.NONE, self._last_tail < _MOST_ROUNDING
            self._last_tail, self._was_grown = shortfall.height, not self.experience.age
        if decision is Remedy.NONE:
            # So is a tail that is next to nothing in L², if growing did not lower it.
            is_faint = sum(shortfall.shares) < _FAINT and not shortfall.short_waves
            persists = is_faint and _WORSE * shortfall.height > self._last_tail
            is_rounding |= persists and any(self.planner.layouts)
            tail = sum(shortfall.shares) if shortfall.short_waves else shortfall.height
            resigned = max(min(_RESIGNED * tail, _LOOSEST), self.experience.limit)
            self.experience = self.experience._replace(
                limit=resigned, at_size_limit=True, at_rounding=is_rounding
            )
        return decision

    def _is_rounding(self, shortfall: Shortfall) -> bool:
        """Whether pieces have met their rounding before, and this tail may be more of that."""
        return self.experience.at_rounding and shortfall.height < _MOST_ROUNDING

    def _decision(
        self, shortfall: Shortfall, excess: float, keep: float, may_shorten: bool
    ) -> Space | Remedy:
        before, reached, shares, _, short_waves = shortfall
        planner, space, age = self.planner, self._space, self.experience.age
        axes = [k for k in planner.free if short_waves or shares[k] >= _CULPRIT * max(shares)]
        if not axes:
            return Remedy.NONE
        can_grow = self._can_grow(axes) and not self._is_rounding(shortfall)
        reshaped = _angle(before, reached) > _RESHAPED
        if short_waves:
            return self._sharpened(axes) if can_grow else Remedy.NONE
        if age and (not can_grow or self._is_cheap or (reshaped and age > _SETTLING_STEPS)):
            return self._planned(before[None], list(filter(planner.is_general, axes)), keep)
        if may_shorten and reshaped and np.any(before) and (not age or excess > _OVERRUN):
            return Remedy.SHORTER_STEP
        if not can_grow:
            return Remedy.NONE
        # The step shows which way the solution is spreading.
        both = np.array([state / (length(state) or 1.0) for state in (before, reached)])
        # Pieces that have served are laid out anew, since more functions in each add no reach.
        grown = self._planned(both, [k for k in axes if not (age and planner.layouts[k])], keep)
        larger = any(new.size > old.size for new, old in zip(grown, space, strict=True))
        return grown if age or larger else Remedy.NONE

    def smaller(self, state: Array, elapsed: float) -> Space | None:
        """Now and then, a much smaller space that holds the state, if there is one."""
        planner, age = self.planner, self.experience.age
        if age < _FIRST_REVIEW or age & (age - 1) or self._is_cheap or not np.any(state):
            return None
        if self._roams(elapsed) or all(
            pins.size or planner.is_general(k) for k, pins in enumerate(planner.pins)
        ):
            return None
        found = self._planned(state[None], [], 0.0)
        share = prod(new.size / old.size for new, old in zip(found, self._space, strict=True))
        return found if share < _WORTH_SHRINKING else None

    @property
    def _is_cheap(self) -> bool:
        """Whether the basis is so small that moving it often costs little."""
        dimensions = len(self._space)
        most = _CHEAP if dimensions == 1 else 2 * SMALLEST[dimensions - 1]
        return all(frame.size <= most for frame in self._space)

    def _can_grow(self, axes: list[int]) -> bool:
        larger = tuple(f._replace(size=int(_GROWTH * f.size)) for f in self._space)
        room = any(self._space[k].size < self.planner.largest(k) for k in axes)
        return room and fits(self.planner.model, larger, _STAGES)

    def _sharpened(self, axes: list[int]) -> Space:
        """Twice the size along the axes, spent on shorter waves as far as the scale is free.

        What a multiplier sends beyond the last modes may be tails instead, which need reach.
        """
        planner, frames = self.planner, list(self._space)
        for axis in axes:
            frame = frames[axis]
            size = planner.roomy(axis, 0, 2 * frame.size)
            pinned = planner.pins[axis].scale or planner.placed(axis) or planner.model.exposed
            frames[axis] = frame._replace(size=size) if pinned else frame.sharpened(size)
        return tuple(frames)

    def _planned(self, states: Array, grow: list[int], keep: float) -> Space:
        """Frames for a stack of states.

        The axes in `grow` get larger whatever the states need, and no other falls below the share
        `keep` of its size.
        """
        growth = _GROWTH ** (1 / len(self._space))
        space = tuple(
            self._frame(states, axis, growth if axis in grow else keep, growth)
            for axis in range(len(self._space))
        )
        return space if fits(self.planner.model, space, _STAGES) else self._space

    def _frame(self, states: Array, axis: int, share: float, growth: float) -> Frame:
        """The frame of one axis: at least `share` times as large, or `growth` if none fits."""
        planner, frame, dimensions = self.planner, self._space[axis], len(self._space)
        # A run that keeps moving gets more room each time, while that is cheap.
        spare = min(self.experience.moves, _CHEAP - SMALLEST[0]) if dimensions == 1 else 0
        need, least = 0, max(SMALLEST[dimensions - 1] + spare, int(share * frame.size))
        if planner.is_general(axis) or not np.any(states):
            least = max(least, frame.size)
        elif axis in planner.free:
            if fitted := self._fit(states, axis, least):
                frame, need = fitted, fitted.size
                if planner.layouts[axis] and share < 1:  # spare degrees only make pieces stiff
                    least = min(least, max(SMALLEST[dimensions - 1], int(_GROWTH * need)))
            else:
                least = max(least, int(growth * frame.size))
        return frame._replace(size=planner.roomy(axis, need, least))

    def _fit(self, states: Array, axis: int, least: int) -> Frame | None:
        """The smallest frame that holds the states along an axis, if any does."""
        frame, old = self._space[axis], self.experience
        settled = _SETTLED[0] < frame.size / old.compared[axis] < _SETTLED[1]
        if not settled:
            compared = [frame.size if k == axis else size for k, size in enumerate(old.compared)]
            self.experience = old._replace(compared=compared)
        level = max(self.limit, old.counted_error)
        profile = Profile.of_series(holding(self._space, states), states, axis)
        only = frame.family if settled else None
        fit = self.planner.fit(axis, profile, level, min(least, _CHEAP), only)
        return fit.frame if fit.misfit <= _MISFIT * max(level, profile.noise) else None


def _place(space: Space, origin: Sequence[float]) -> Array:
    """Frames as a point: their shift, carrier wave and stretch, in units of the first frames."""
    rows = zip(space, origin[::2], origin[1::2], strict=True)
    return np.array([[(f.center - x) / s, f.carrier * s, np.log(f.scale / s)] for f, s, x in rows])


def _angle(before: Array, after: Array) -> float:
    """The sine of the angle between two states: how much the shape has changed."""
    if not (length(before) and length(after)):
        return 1.0
    overlap = abs(np.vdot(before / length(before), after / length(after)))
    return float(np.sqrt(max(1 - overlap * overlap, 0.0)))
