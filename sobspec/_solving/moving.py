"""Following the solution with the basis, by orthogonal projection in the run's norm."""

from dataclasses import dataclass

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.frame import Frame, Space, resized
from sobspec._galerkin.memory import fits
from sobspec._solving.gauge import ladder
from sobspec._solving.planner import SMALLEST, Planner
from sobspec._solving.profile import Profile

_CHEAP = 128  # in one dimension, a basis up to this size costs less than moving it often
_STAGES = 8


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
    least: list[int]  # sizes that the axes do not shrink below
    compared: list[int]  # sizes at which the families were last compared
    headroom: float = 1.25
    moves: int = 0
    age: int = 0  # steps since the last move
    cramped: bool = False  # whether a size limit has held the basis back

    @classmethod
    def starting(cls, space: Space, level: float) -> "Mover":
        return cls(level, level, [SMALLEST[len(space) - 1]] * len(space), [f.size for f in space])

    def can_grow(self, planner: Planner, space: Space, axes: list[int]) -> bool:
        larger = tuple(f._replace(size=int(1.3 * f.size)) for f in space)
        room = any(space[axis].size < planner.largest(axis) for axis in axes)
        return room and fits(planner.model, larger, _STAGES)

    def is_due(self, planner: Planner, space: Space, state: Array) -> bool:
        """Whether a large basis may by now be larger than it need be."""
        threshold = _CHEAP if len(space) == 1 else 2 * SMALLEST[len(space) - 1]
        large = [k for k, f in enumerate(space) if f.size > max(threshold, 1.5 * self.least[k])]
        free = [k for k in large if not (planner.pins[k].size or planner.is_general(k))]
        return (
            bool(free) and self.age >= 4 and self.age & (self.age - 1) == 0 and bool(np.any(state))
        )

    def plan(self, planner: Planner, space: Space, state: Array, grow: list[int]) -> Space:
        """Frames for the state. Those of the axes in `grow` get larger, whatever it needs now."""
        frames: list[Frame] = []
        for axis, frame in enumerate(space):
            least = self.least[axis] + (
                min(self.moves, _CHEAP - SMALLEST[0]) if len(space) == 1 else 0
            )
            need = frame.size * 3 // 4 - 6
            if axis in grow:
                least = max(least, int(1.3 * frame.size) + 1)
            if planner.is_general(axis) or not np.any(state):
                least = max(least, frame.size)
            elif not (planner.placed(axis) and planner.pins[axis].size):
                settled = 0.6 * self.compared[axis] < frame.size < 1.4 * self.compared[axis]
                profile = Profile.of_series(space, state, axis)
                only = frame.family if settled else None
                fit = planner.fit(axis, profile, self.limit, least, only)
                if not settled:
                    self.compared[axis] = frame.size
                if fit.misfit <= 10 * max(self.limit, profile.noise):
                    frame, need = fit.frame, fit.frame.size
                else:
                    least = max(least, int(1.3 * frame.size))
            frames.append(frame._replace(size=planner.roomy(axis, need, least, self.headroom)))
        return tuple(frames) if fits(planner.model, tuple(frames), _STAGES) else space
