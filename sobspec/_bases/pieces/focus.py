"""The origin of a radius, where undamped waves converge, and their errors with them.

A wave that comes in from the radius r in d dimensions rises like (kr)^((d − 1)/2). So an error far
out has to be that much lower than one at the origin. There the polynomials of a piece are also
highest, by a power of their degree, and so the first piece is kept short and its degree low.
"""

from math import log2
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.fitting.profile import Profile
from sobspec._bases.pieces.chain import Chain

_GRAINS = (3, 1.5, 0.75)  # in the first piece. The shorter, the more digits a wave equation loses
_RADIANS = 15  # kr at its end, for the waves that errors are made of: five times the typical k
_LOWEST = 1e-12  # no level is lowered beyond this, or it would follow the rounding of waves


class Focus(NamedTuple):
    """The first piece of a radius, by its end, in a space of that dimension."""

    radius: float
    dimension: int

    @classmethod
    def choices(cls, profile: Profile, joints: list[float], dimension: int) -> list["Focus"]:
        """For the functions of a profile, the longest first. A given joint serves if it is near."""
        radii = (2.0 ** round(log2(n * profile.grain)) for n in _GRAINS)  # which most moves keep
        ends = (min((r for r in joints if 0 < r < 2 * own), default=own) for own in radii)
        return [cls(end, dimension) for end in ends]

    def gain(self, r: Any, level: float) -> Any:
        """By how much an error at r has to stay below the level."""
        phases = np.where(r >= self.radius, _RADIANS * r / self.radius, 1.0)
        return np.minimum(phases ** ((self.dimension - 1) / 2), max(level / _LOWEST, 1.0))


def gains(chain: Chain, n: int, level: float) -> Array:
    """`Focus.gain` for the first n functions of a radius, each from where its piece begins."""
    focus, found = Focus(chain.pieces[0].high, chain.plan.power + 1), np.ones(n)
    for piece, slot in zip(chain.pieces, chain.slots(n), strict=True):
        found[slot] = focus.gain(piece.low, level)
    return found
