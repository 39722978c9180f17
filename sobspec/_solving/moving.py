"""Following the solution with the basis, by orthogonal projection in the run's norm."""

from dataclasses import dataclass
from math import hypot

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import Frame, Space, resized
from sobspec._bases.hermite import HERMITE
from sobspec._galerkin.memory import fits
from sobspec._solving.gauge import ladder
from sobspec._solving.planner import SMALLEST, Planner
from sobspec._solving.profile import Profile

_CHEAP = 128  # in one dimension, a basis up to this size costs less than moving it often
_STAGES = 8
_GROWTH = 1.4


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


@dataclass
class Mover:
    """What has been learnt about the frames that the run needs. Plain data, for checkpoints."""

    level: float  # the tail that is aimed for
    limit: float  # the tail that makes the basis move: above `level` once that is out of reach
    compared: list[int]  # sizes at which the families were last compared
    litter: float = 0.0  # errors already counted that are still about, which no basis need follow
    moves: int = 0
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

    def can_grow(self, planner: Planner, space: Space, axes: list[int]) -> bool:
        larger = tuple(f._replace(size=int(_GROWTH * f.size)) for f in space)
        room = any(space[axis].size < planner.largest(axis) for axis in axes)
        return room and fits(planner.model, larger, _STAGES)

    def is_cheap(self, space: Space) -> bool:
        """Whether the basis is so small that moving it often costs little."""
        return all(
            f.size <= (_CHEAP if len(space) == 1 else 2 * SMALLEST[len(space) - 1]) for f in space
        )

    def is_due(self, planner: Planner, space: Space, state: Array) -> bool:
        """Whether a large basis may by now be larger than it need be."""
        free = [k for k in range(len(space)) if not (planner.pins[k].size or planner.is_general(k))]
        waited = self.age >= 4 and self.age & (self.age - 1) == 0
        return waited and bool(free) and not self.is_cheap(space) and bool(np.any(state))

    def sharpened(self, planner: Planner, space: Space, axes: list[int]) -> Space:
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

    def plan(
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
            elif not (planner.placed(axis) and planner.pins[axis].size):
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
