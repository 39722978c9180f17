"""Following the solution with the basis, by orthogonal projection in the run's norm."""

from dataclasses import dataclass
from math import hypot, inf, prod
from typing import Literal

import numpy as np

from sobspec._accuracy.ledger import Ledger
from sobspec._accuracy.tails import angle, heights, ladder, remainder
from sobspec._adaptation.planner import SMALLEST, Planner
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array, length
from sobspec._bases.frame import Frame, Space, resized
from sobspec._bases.hermite import HERMITE
from sobspec._galerkin.memory import fits
from sobspec._galerkin.system import System

_CHEAP = 128  # in one dimension, a basis up to this size costs less than moving it often
_STAGES = 8
_GROWTH = 1.4
_KEPT = 0.85


def transfer(old: Space, new: Space, states: Array, beyond: int = 16) -> Array:
    """The coefficients of series in the new frames, continued somewhat beyond their sizes."""
    for axis, (source, target) in enumerate(zip(old, new, strict=True), -len(old)):
        target = target._replace(size=target.family.padded(target.size, beyond))
        if source._replace(size=0) == target._replace(size=0):
            states = resized(states, target.family, target.size, axis)
            continue
        q = ladder(max(1.5 * target.size, 0.75 * (source.size + target.size)))
        samples = source.evaluate(states.swapaxes(axis, -1), target.points(q))
        states = target.analyse(samples, q).swapaxes(axis, -1)
    return states


def carry(old: System, new: System, state: Array, ledger: Ledger) -> tuple[Array, float]:
    """The state projected into the new system, and its relative loss, which the ledger is told."""
    carried = [state] if ledger.probe is None else [state, ledger.probe]
    moved = new.project(transfer(old.space, new.space, np.array(carried)))
    # The quadrature is exact only to rounding, and the proof of decay allows no rise at all.
    result = moved[0] * min(old.product.length(state) / (new.product.length(moved[0]) or 1.0), 1.0)
    if ledger.probe is not None:  # what of it the new basis cannot hold is taken to be error still
        ledger.probe = moved[1] * min(length(ledger.probe) / (length(moved[1]) or 1.0), 3.0)
    lost = transfer(new.space, old.space, result, 0) - state
    peak, loss = heights(old.space, ledger.weighed(state), ledger.weighed(lost))
    ledger.tail = 0.0
    ledger.add_unknown("space", loss / (peak or 1.0), new.space, result)
    return result, length(lost) / (length(state) or 1.0)


def _is_cheap(space: Space) -> bool:
    """Whether the basis is so small that moving it often costs little."""
    most = _CHEAP if len(space) == 1 else 2 * SMALLEST[len(space) - 1]
    return all(frame.size <= most for frame in space)


@dataclass
class Mover:
    """What has been learnt about the frames that the run needs. Plain data, for checkpoints."""

    level: float  # the tail that is aimed for
    limit: float  # the tail that makes the basis move: above `level` once that is out of reach
    compared: list[int]  # sizes at which the families were last compared
    litter: float = 0.0  # errors already counted that are still about, which no basis need follow
    moves: int = 0
    largest: int = 0  # size of an axis so far
    gain: float = 1.0  # from the L² norm of the tail to the max norm of what lies beyond it
    age: int = 0  # steps since the last move
    cramped: bool = False  # whether a size limit has held the basis back

    @classmethod
    def starting(cls, space: Space, level: float) -> "Mover":
        return cls(level, level, [f.size for f in space])

    def aim(self, space: Space) -> float:
        """The tail to keep below: with less margin where a basis is large, and margin dear."""
        return max(self.limit, self.level * min(max(space[0].size / 256, 1.0), 4.0))

    def scatter(self, error: float) -> None:
        self.litter = min(hypot(self.litter, error), 5 * self.level)

    def beyond(self, space: Space, state: Array, tail: float, counted: float, free: bool) -> float:
        """The relative max norm of what the basis newly misses, measured when it may matter."""
        new = max(tail - self.litter - counted, 0.0)
        if free and new * max(self.gain, 1.0) > self.limit / 10:
            peak, beyond = heights(space, state, remainder(space, state, 2.0))
            self.gain = beyond / peak / tail if peak else 1.0
        return new * self.gain

    def answer(
        self,
        planner: Planner,
        space: Space,
        state: Array,
        reached: Array,
        axes: list[int],
        excess: float,
        may_halve: bool,
    ) -> Space | Literal["halve"] | None:
        """What to do about a step that lost resolution along the axes: move, halve, or grow.

        `excess` is the tail over its limit, and infinite for content that skipped the tail.
        """
        if not axes:
            return None
        larger = tuple(f._replace(size=int(_GROWTH * f.size)) for f in space)
        can_grow = any(space[k].size < planner.largest(k) for k in axes) and fits(
            planner.model, larger, _STAGES
        )
        reshaped = angle(state, reached) > 0.1
        if excess == inf and can_grow:
            return self._sharpened(planner, space, axes)
        if self.age > 0 and (not can_grow or _is_cheap(space) or (reshaped and self.age > 5)):
            return self._plan(
                planner, space, state[None], list(filter(planner.is_general, axes)), _KEPT
            )
        if may_halve and reshaped and np.any(state) and (self.age == 0 or excess > 1e4):
            return "halve"
        if not can_grow:
            return None
        # The step shows which way the solution is spreading.
        grown = self._plan(planner, space, np.array([state, reached]), axes, _KEPT)
        return (
            grown
            if self.age or any(f.size > g.size for f, g in zip(grown, space, strict=True))
            else None
        )

    def smaller(self, planner: Planner, space: Space, state: Array) -> Space | None:
        """Now and then, a much smaller space that holds the state, if there is one."""
        if self.age < 4 or self.age & (self.age - 1) or _is_cheap(space) or not np.any(state):
            return None
        if all(pins.size or planner.is_general(k) for k, pins in enumerate(planner.pins)):
            return None
        found = self._plan(planner, space, state[None], [], 0.0)
        return (
            found
            if prod(f.size / g.size for f, g in zip(found, space, strict=True)) < 0.55
            else None
        )

    def _sharpened(self, planner: Planner, space: Space, axes: list[int]) -> Space:
        """Twice the size along the axes, spent on shorter waves as far as the scale is free."""
        frames = list(space)
        for axis in axes:
            frame = space[axis]
            size = planner.roomy(axis, 0, 2 * frame.size)
            narrows = frame.family is HERMITE and not (
                planner.pins[axis].scale or planner.placed(axis)
            )
            frames[axis] = frame._replace(
                size=size, scale=frame.scale * (frame.size / size) ** (narrows / 2)
            )
        return tuple(frames)

    def _plan(
        self, planner: Planner, space: Space, states: Array, grow: list[int], keep: float
    ) -> Space:
        """Frames for a batch of states.

        The axes in `grow` get larger whatever the states need, and none falls below the share
        `keep` of its size: a solution that has needed room tends to need it again.
        """
        frames: list[Frame] = []
        level = max(self.aim(space), self.litter)
        for axis, frame in enumerate(space):
            least = SMALLEST[len(space) - 1] + (
                min(self.moves, _CHEAP - SMALLEST[0]) if len(space) == 1 else 0
            )
            growth = _GROWTH ** (1 / len(space))
            least = max(least, int((growth if axis in grow else keep) * frame.size))
            need = 0
            if planner.is_general(axis) or not np.any(states):
                least = max(least, frame.size)
            elif axis in planner.free:
                settled = 0.6 * self.compared[axis] < frame.size < 1.4 * self.compared[axis]
                profile = Profile.of_series(space, states, axis)
                only = frame.family if settled else None
                fit = planner.fit(axis, profile, level, min(least, _CHEAP), only)
                if not settled:
                    self.compared[axis] = frame.size
                if fit.misfit <= 10 * max(level, profile.noise):
                    frame, need = fit.frame, fit.frame.size
                else:
                    least = max(least, int(growth * frame.size))
            frames.append(frame._replace(size=planner.roomy(axis, need, least)))
        return tuple(frames) if fits(planner.model, tuple(frames), _STAGES) else space
